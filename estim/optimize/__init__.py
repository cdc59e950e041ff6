"""Penalized maximum likelihood.

Each search is a subclass of `base.Search`. The first that suits the objective is used, and the next that does takes
over if the first doubts its result.
"""

SEARCHES = {
    "scoring": "estim.optimize.scoring.search:ScoringSearch",
    "cma": "estim.optimize.cma:Cma",
}
