"""Pieces of a file that know where they came from, and the parsers that read them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from lark import Lark, UnexpectedInput

from ...errors import InputError

_STARTS = {
    "macros": ["expression", "loop", "define"],
    "statements": [
        "expression",
        "assignment",
        "local",
        "equation",
        "declaration",
        "shock",
        "trend",
        "estimated",
        "options",
    ],
}
_LONGEST_QUOTE = 60


class Refusal(InputError):
    """It names a file and a line."""


class Piece(NamedTuple):
    """Some text, with the file and the line on which it begins."""

    text: str
    file: str
    line: int

    def refusal(self, cause: str) -> Refusal:
        return Refusal(f"{self.file}, line {self.line}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Whatever goes wrong within is this piece's fault."""
        try:
            yield
        except Refusal:
            raise
        except InputError as error:
            raise self.refusal(str(error)) from None
        except RecursionError:
            raise self.refusal("this is nested too deeply") from None

    def parsed(self, start: str, grammar: str = "statements") -> Any:
        try:
            return _parser(grammar).parse(self.text, start=start)
        except UnexpectedInput as error:
            at = (
                len(self.text)
                if getattr(getattr(error, "token", None), "type", "") == "$END"
                else error.pos_in_stream or 0
            )
            where = f"at {quoted(self.text[at:])}" if self.text[at:] else f"at the end of {quoted(self.text)}"
            place = self._replace(line=self.line + self.text.count("\n", 0, at))
            raise place.refusal(f"the syntax is wrong, or not supported, {where}") from None


def quoted(text: str) -> str:
    words = " ".join(text.split())
    return repr(words if len(words) <= _LONGEST_QUOTE else f"{words[:_LONGEST_QUOTE]}...")


@cache
def _parser(grammar: str) -> Lark:
    text = files(__package__).joinpath(f"{grammar}.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", start=_STARTS[grammar], propagate_positions=True)
