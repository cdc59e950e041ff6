"""Series files as people have them, and the one tidy form in which we write them.

Reading goes in steps. `_containers` turns bytes into sheets of cells, through `_text`, `_workbooks`, `_datasets`
or `_replies`. `_layouts` finds the tables with `_headers`. `_down`, `_across` or `_undated` takes a table's series,
with `_labels` to tell rows apart. `_date_axis`, `_dates` and `_numbers` read the cells, and `_assembly` puts the
series together. No step guesses in silence where two readings are plausible.
"""

from ._dynare import read_dynare
from ._reader import read, read_numbers, read_points
from ._writer import provenance_path, read_provenance, serialize, to_csv, write

__all__ = [
    "provenance_path",
    "read",
    "read_dynare",
    "read_numbers",
    "read_points",
    "read_provenance",
    "serialize",
    "to_csv",
    "write",
]
