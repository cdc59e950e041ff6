"""Each notebook runs from top to bottom at its small size, and shows a figure."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
SMALLEST = (2, 128, 128, 2, 4, 64, 8, False)
# A quick replication takes 20 s and a quick fit of akl half a minute. Both have their own tests.
SHORTCUTS = {
    "estim.replicate(": f"from models.akl import replication as r; r.QUICK = r.QUICK._make({SMALLEST})",
    'estim.fit("akl"': "from estim.optimize import fit as f; f.QUICK = f.QUICK._replace(starts=1, rounds=1)",
}


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert "SMALL = False" in code[0].source
    assert not any("ONLINE = True" in cell.source for cell in code)
    code[0].source = code[0].source.replace("SMALL = False", "SMALL = True")
    source = "".join(cell.source for cell in code)
    code[0].source += "".join(f"\n{shortcut}" for call, shortcut in SHORTCUTS.items() if call in source)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert any("image/png" in output.get("data", {}) for cell in code for output in cell.outputs)
    assert {made.name for made in tmp_path.iterdir()} <= {"briefing", "survey"}
