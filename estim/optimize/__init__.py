"""Penalized maximum likelihood: the searches, and the curvature at their end."""
