"""The posterior: priors, a cheap stand-in for it, three samplers, and their diagnostics."""
