"""Solvers, global and local. Each returns a policy with its residual, or raises `SolveError`."""
