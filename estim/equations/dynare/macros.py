"""The macro processor: from a file and its includes to plain lines."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from ...errors import InputError
from .macro_values import Function, Values, as_text
from .source import Piece

MOST_BYTES = 5_000_000  # of one file, and of the text after expansion
_DIRECTIVE = re.compile(r"\s*@#\s*(\w*)(.*)", re.DOTALL)
_INLINE = re.compile(r'@\{((?:"[^"]*"|[^}"])*)\}')
_ENDS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_SILENT = "echo", "echomacrovars", "line"


class Macros:
    """`lines` is the result, and `files` are those that were read."""

    def __init__(self, path: Path, defines: Mapping[str, str]) -> None:
        self.lines: list[Piece] = []
        self.files: list[Path] = []
        self._values, self._folders, self._written = Values(), [path.parent], 0
        for name, text in defines.items():
            try:
                self._define(Piece(f"{name}={text}", "-D", 1))
            except InputError as error:
                raise InputError(
                    f'-D {name}={text} cannot be read ({error}). A string needs its quotes: "text"'
                ) from None
        self._run(self._read(path))

    def _read(self, path: Path) -> list[Piece]:
        try:
            with path.open("rb") as file:
                content = file.read(MOST_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}. Check the path") from None
        if len(content) > MOST_BYTES:
            raise InputError(f"{path} has more than {MOST_BYTES:,} bytes, which is the limit of a model file")
        self.files.append(path)
        lines: list[Piece] = []
        for number, text in enumerate(re.split(r"\r\n?|\n", content.decode("utf-8-sig", "replace")), 1):
            if lines and _DIRECTIVE.match(last := lines[-1].text.rstrip()) and last.endswith("\\\\"):
                lines[-1] = lines[-1]._replace(text=f"{last[:-2]} {text}")
            else:
                lines.append(Piece(text, str(path), number))
        return lines

    def _run(self, lines: list[Piece]) -> None:
        at = 0
        while at < len(lines):
            with (line := lines[at]).blamed():
                word, rest = _directive(line)
                self._values.spend(1)
                if word in _ENDS:
                    parts, end = _parts(lines, at)
                    self._values.spend(end - at)
                    self._block(parts)
                    at = end
                elif word is None:
                    self._write(line)
                else:
                    self._simple(word, rest)
            at += 1

    def _write(self, line: Piece) -> None:
        text = _INLINE.sub(lambda found: as_text(self._value(line._replace(text=found[1]))), line.text)
        self._written += len(text) + 1
        if self._written > MOST_BYTES:
            raise InputError(f"the macros make more than {MOST_BYTES:,} characters, which is the limit")
        self.lines.append(line._replace(text=text))

    def _value(self, piece: Piece) -> object:
        return self._values.of(piece.parsed("expression", "macros"))

    def _define(self, piece: Piece) -> None:
        name, *arguments, body = piece.parsed("define", "macros").children
        if body is not None and re.match(r"\s*\w+\s*\(", piece.text):
            self._values.names[name] = Function([str(x) for own in arguments if own for x in own.children], body)
        else:
            self._values.names[name] = True if body is None else self._values.of(body)

    def _simple(self, word: str, rest: Piece) -> None:
        if word == "define":
            self._define(rest)
        elif word == "includepath":
            self._folders.append(self._folders[0] / as_text(self._value(rest)))
        elif word == "include":
            name = as_text(self._value(rest))
            places = [folder / name for folder in (*self._folders, Path(rest.file).parent)]
            self._run(self._read(next(filter(os.path.isfile, places), places[0])))
        elif word == "error":
            raise InputError(f"the file stops with the error: {as_text(self._value(rest))}")
        elif word not in _SILENT:
            raise InputError(f"@#{word} is no macro directive, or has no beginning")

    def _block(self, parts: list[tuple[Piece, list[Piece]]]) -> None:
        for head, body in parts:
            word, rest = _directive(head)
            with head.blamed():
                if word == "for":
                    for bound in self._values.rounds(rest.parsed("loop", "macros"), self._values.names):
                        self._values.names.update(bound)
                        self._run(body)
                    return
                if word in ("ifdef", "ifndef"):
                    holds = (rest.text.partition("//")[0].strip() in self._values.names) == (word == "ifdef")
                else:
                    holds = word == "else" or self._values.holds(rest.parsed("expression", "macros"))
            if holds:
                self._run(body)
                return


def _directive(line: Piece) -> tuple[str | None, Piece]:
    found = _DIRECTIVE.match(line.text)
    return (found[1].lower(), line._replace(text=found[2])) if found else (None, line)


def _parts(lines: list[Piece], first: int) -> tuple[list[tuple[Piece, list[Piece]]], int]:
    """Each branch of the block that begins there, with its lines. Also where it ends."""
    parts: list[tuple[Piece, list[Piece]]] = [(lines[first], [])]
    opened = [_ENDS[str(_directive(lines[first])[0])]]
    for at in range(first + 1, len(lines)):
        word = _directive(lines[at])[0]
        if word in _ENDS:
            opened.append(_ENDS[word])
        elif word == opened[-1]:
            opened.pop()
        if not opened:
            return parts, at
        if word in ("else", "elseif") and opened == ["endif"]:
            parts.append((lines[at], []))
        else:
            parts[-1][1].append(lines[at])
    raise InputError(f"this has no @#{opened[0]}")
