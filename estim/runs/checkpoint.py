"""The checkpoint: one small file for each finished batch of tasks.

A run is deterministic given these results, so resuming replays it. Each file holds a hash of its question and a
hash of its answer. A file that is damaged, or that answers another question, is computed again.
"""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .files import write_text


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


class FileCheckpoint:
    def __init__(self, folder: Path) -> None:
        self._folder, self._position = folder, 0

    def answer(self, question: str, compute: Callable[[], list[Any]]) -> list[Any]:
        path, self._position = self._folder / f"{self._position:06d}.json", self._position + 1
        try:
            record = json.loads(path.read_bytes())
            if (record["question"], record["checksum"]) == (_digest(question), _digest(json.dumps(record["results"]))):
                return list(record["results"])
        except (OSError, ValueError, KeyError, TypeError):
            pass
        results = compute()
        record = {"question": _digest(question), "checksum": _digest(json.dumps(results)), "results": results}
        write_text(path, json.dumps(record))
        return results
