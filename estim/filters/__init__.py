"""Filters: one loop, and the beliefs that it can carry."""
