"""The posterior: priors, a cheap surrogate for it, three samplers, and their diagnostics."""
