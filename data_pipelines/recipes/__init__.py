"""Recipes turn published series into a model's observations.

A recipe measures its columns, cuts them to the sample, masks dates, takes out each column's trend and puts
its mean back. The result is a DataFrame on a monthly PeriodIndex, where a quarterly value stands in its
quarter's last month. `attrs["provenance"]` says which numbers went in, `attrs["warnings"]` what to know,
and `attrs["raw"]` holds the series before detrending.
"""

from ._build import build, rebuild, worker_flows
from ._definitions import names
from ._sample import PANDEMIC

__all__ = ["PANDEMIC", "build", "names", "rebuild", "worker_flows"]
