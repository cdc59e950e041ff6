"""Series files as people have them, and the one tidy form in which we write them.

Reading goes in steps, a module each: `_containers` turns bytes into sheets of cells (through `_text`,
`_workbooks` or `_replies`), `_layouts` finds the series among the cells, `_dates` and `_numbers` read the
cells, and `_reader` puts the series together. No step guesses where two readings are plausible.
"""

from ._reader import read
from ._writer import write

__all__ = ["read", "write"]
