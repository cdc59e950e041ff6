"""Characters that matplotlib's own font lacks, and would draw as boxes: Chinese, Japanese and Korean above all."""

import copy
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


def _texts(figure: Figure) -> list[Text]:
    for ax in figure.axes:  # the labels of ticks exist only once they are asked for
        ax.get_xticklabels()
        ax.get_yticklabels()
    return figure.findobj(Text)


def _held(path: str, characters: frozenset[str]) -> frozenset[str]:
    font = font_manager.get_font(path)
    return frozenset(character for character in characters if font.get_char_index(ord(character)))


@cache
def _fallbacks(characters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Installed families that have some of these characters, and the characters that none has."""
    manager, families = font_manager.fontManager, []
    # matplotlib's list is a cache, which lacks any font that was installed later.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # a damaged font, or one of bitmaps
            manager.addfont(path)
    names = {font.name for font in manager.ttflist if not font.name.replace(" ", "").startswith("LastResort")}
    for name in sorted(names, key=lambda name: ("Sans" not in name, name)):
        with suppress(OSError, RuntimeError, ValueError):
            faces = [font for font in manager.ttflist if font.name == name]
            if characters and (held := _held(faces[0].fname, characters)):
                families.append(name)
                characters -= held
    return families, characters


def lend_fonts(figure: Figure) -> frozenset[str]:
    """Let the figure's texts fall back on installed fonts where they need to. Returns what no font has."""
    texts = [text for text in _texts(figure) if not text.get_text().isascii()]
    used = frozenset(character for text in texts for character in text.get_text() if character > "~")
    lacking = used - _held(font_manager.findfont(font_manager.FontProperties()), used)
    if not lacking:
        return lacking
    families, lacking = _fallbacks(lacking)
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    return lacking


def spelled_out(figure: Figure, characters: frozenset[str]) -> Figure:
    """A copy with these characters as their Unicode numbers."""
    numbers = {ord(character): f"<U+{ord(character):04X}>" for character in characters}
    other = copy.deepcopy(figure)
    for axis in [axis for ax in other.axes for axis in (ax.xaxis, ax.yaxis)]:
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if not characters.isdisjoint("".join(labels)):  # a formatter would write them back
            axis.set_ticks(axis.get_majorticklocs(), [label.translate(numbers) for label in labels])
    for text in _texts(other):
        text.set_text(text.get_text().translate(numbers))
    return other
