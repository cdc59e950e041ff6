"""From the Current Population Survey's basic monthly microdata to weighted monthly series.

`_census` and `_ipums` each turn their files into one table of persons a month (`_persons`), and `_tabulate`
counts a month's stocks and its flows from the month before. No more than two months are ever in memory.
"""

from ._download import download
from ._seasonal import seasonally_adjust
from ._series import monthly_series

__all__ = ["download", "monthly_series", "seasonally_adjust"]
