"""The paper's tables and figures beside ours."""

from estim.analysis.replication import Paper

from .comparison import compute

PAPER = Paper(None, compute)
