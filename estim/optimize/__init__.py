"""Penalized maximum likelihood on a noisy surface: the search, then the curvature at its end."""
