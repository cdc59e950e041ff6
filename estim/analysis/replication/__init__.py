"""What a model's `replication` is written with. docs/replication.md describes each name."""

from ...reporting.analysis import Chart, Findings
from .asymmetry import moments, skewness_test
from .cycles import cycle_table, elasticity, hp_cycle, period_means
from .scoring import IN_WORDS, TARGET, Paper, Parabola, Row, compare, parabola, scorecard

__all__ = [
    "IN_WORDS", "TARGET", "Chart", "Findings", "Paper", "Parabola", "Row", "compare", "cycle_table", "elasticity",
    "hp_cycle", "moments", "parabola", "period_means", "scorecard", "skewness_test",
]  # fmt: skip
