"""Adjemian, Karamé and Langot (2021), "Nonlinearities and Workers' Heterogeneity in Unemployment Dynamics".

A weekly search model with a market for each ability, a wage floor and convex firing costs. Read
`equations` beside the paper; docs/akl.md lists the readings that were chosen where the paper is unclear.
"""

from .declaration import benchmark, linear, no_firing_cost, no_floor, uniform

__all__ = ["benchmark", "linear", "no_firing_cost", "no_floor", "uniform"]
