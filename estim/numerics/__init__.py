"""Building blocks for compiled kernels: vector registers, fast elementary functions, random numbers."""
