"""The likelihood at one point, with its diagnostics, and at many points for a search or a sampler."""
