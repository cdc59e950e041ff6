"""What a model's `replication` is written with. docs/replication.md describes each name."""

from ...reporting.findings import Chart, Findings
from .cycles import cycle_table, elasticity, hp_cycle, period_means
from .moments import moments, skewness_test
from .scoring import Paper, Parabola, Row, compare, parabola, scorecard, unround, within

__all__ = [
    "Chart", "Findings", "Paper", "Parabola", "Row", "compare", "cycle_table", "elasticity", "hp_cycle", "moments",
    "parabola", "period_means", "scorecard", "skewness_test", "unround", "within",
]  # fmt: skip
