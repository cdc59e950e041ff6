"""Which series each row of a table belongs to, and its name, from the columns that label the rows.

A label that varies is a dimension (the country) or an attribute (a flag, a footnote). Mistaking the first for the
second joins two series in silence, so a label is a dimension unless its heading or its cells say otherwise.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from . import _dates, _numbers
from ._cells import Cell, as_text, forward_fill, quoted, slug

_ATTRIBUTE = re.compile(
    r"^(obs|observation|conf|confidentiality)?[ _]?status$|^obs_|^(decimals|symbol|terminated)$"
    r"|(^|[\W_])(flags?|footnotes?|notes?|comments?|remarks?)($|[\W_])",
    re.IGNORECASE,
)
_SUBJECT = re.compile(
    r"country|^geo|area|region|province|county|location|^iso|entity|indicator|measure|subject|series|variable"
    r"|^sex|gender|industry|sector|occupation|education"
)
_USUAL_REPEATS = 0.25  # in a panel, at least this share of the rows repeat a date; fewer are typos


class SplitRule(IntEnum):
    """When a label tells series apart."""

    ALWAYS = 0
    IF_DATES_REPEAT = 1
    IF_MANY_DATES_REPEAT = 2
    NEVER = 3


@dataclass
class Label:
    column: int
    heading: str
    values: list[str]
    rule: SplitRule


@dataclass
class Split:
    rows: dict[str, list[int]]  # the positions of each series' rows, by name; one series alone has the name ""
    labels: list[Label]  # those that make the names

    def is_constant(self, values: Sequence[Hashable]) -> bool:
        return all(len({values[i] for i in positions}) == 1 for positions in self.rows.values())


def is_attribute(heading: str) -> bool:
    return _ATTRIBUTE.search(heading) is not None


def names_a_subject(heading: str) -> bool:
    return _SUBJECT.search(slug(heading)) is not None


def are_codes(heading: str, cells: Sequence[Cell]) -> bool:
    """Whether a column with numbers could be labels: they are whole, and serve several rows each."""
    distinct = set(cells)
    numbers = (as_text(cell) for cell in distinct if _numbers.is_number(cell))
    is_few = len(distinct) <= max(1, len(cells) - 1 if names_a_subject(heading) else len(cells) / 2)
    return is_few and "" not in distinct and all(re.fullmatch(r"-?\d+([.,]0)?", text) for text in numbers)


def text_label(column: int, heading: str, cells: Sequence[Cell], dates: Sequence[Hashable], is_key: bool) -> Label:
    """`is_key` says that the column stands where this kind of table has its dimensions."""
    distinct = set(cells)
    values = [as_text(cell) for cell in cells]
    date_count = len(set(dates))
    if is_attribute(heading) or all(map(_is_time, distinct - {""})):
        rule = SplitRule.IF_MANY_DATES_REPEAT
    elif "" in distinct:
        rule = SplitRule.IF_DATES_REPEAT
    elif names_a_subject(heading):
        rule = SplitRule.ALWAYS
    elif date_count > 1 and len(dates) > 2 and len(set(zip(values, dates, strict=True))) == len(distinct):
        rule = SplitRule.NEVER  # no value lasts beyond one date, so it numbers the rows or spells their dates
    else:
        rule = SplitRule.ALWAYS if is_key else SplitRule.IF_DATES_REPEAT
    return Label(column, heading, values, rule)


def split(labels: list[Label], dates: Sequence[Hashable], notes: list[str]) -> Split:
    """Rows by series. Of labels that say the same, such as a code and its meaning, the first makes the name."""
    varying = [label for label in labels if label.rule != SplitRule.NEVER and len(set(label.values)) > 1]
    varying = _unify_spelling(varying, dates, notes)
    chosen: list[Label] = []
    keys = [0] * len(dates)
    for label in (label for label in varying if label.rule == SplitRule.ALWAYS):
        finer = _refined(keys, label.values)
        if max(finer) > max(keys):
            chosen.append(label)
            keys = finer
    chosen += _resolving([label for label in varying if label.rule != SplitRule.ALWAYS], keys, dates)
    chosen.sort(key=lambda label: label.column)
    rows = defaultdict(list)
    for i in range(len(dates)):
        rows["_".join(filter(None, (label.values[i] for label in chosen)))].append(i)
    return Split(dict(rows), chosen)


def _is_time(cell: Cell) -> bool:
    part = _dates.part_of_year(cell)
    return _dates.is_written_date(cell) or (part is not None and part[0] != "Y")


def _refined(keys: list[int], values: Sequence[Hashable]) -> list[int]:
    """A number from zero for each pair of a key and a value."""
    numbers: dict[tuple[int, Hashable], int] = {}
    return [numbers.setdefault(pair, len(numbers)) for pair in zip(keys, values, strict=True)]


def _repeats(*columns: Sequence[Hashable]) -> int:
    return len(columns[0]) - len(set(zip(*columns, strict=True)))


def _resolving(candidates: list[Label], keys: list[int], dates: Sequence[Hashable]) -> list[Label]:
    """Further labels that leave no series with a date twice, or none if no choice does."""
    left = _repeats(keys, dates)
    if left < _USUAL_REPEATS * len(dates):
        candidates = [label for label in candidates if label.rule == SplitRule.IF_DATES_REPEAT]
    # Merged cells show a label only in its first row.
    merged = [label for label in candidates if label.values[0] and "" in label.values]
    candidates = [replace(m, values=forward_fill(m.values)) for m in merged] + candidates
    chosen = []
    while left:
        scores = [
            (remaining, label.rule, len(set(label.values)), i)
            for i, label in enumerate(candidates)
            if (remaining := _repeats(keys, dates, label.values)) < left
        ]
        if not scores:
            return []
        left, *_, best = min(scores)
        chosen.append(candidates[best])
        keys = _refined(keys, candidates[best].values)
    return chosen


def _unify_spelling(labels: list[Label], dates: Sequence[Hashable], notes: list[str]) -> list[Label]:
    """Labels in their commonest spelling, unless letter case is what tells two series apart, as in u and U."""
    unified = []
    typos = []
    for label in labels:
        usual: dict[str, str] = {}
        counts = sorted(Counter(label.values).items(), key=lambda item: (-item[1], len(item[0])))
        spelling = {text: usual.setdefault(text.casefold().rstrip("."), text) for text, _ in counts}
        unified.append(replace(label, values=[spelling[text] for text in label.values]))
        if label.rule <= SplitRule.IF_DATES_REPEAT:
            typos += [(text, other) for text, other in spelling.items() if text != other]
    if not typos:
        return labels
    before, after = ([x.values for x in each if x.rule <= SplitRule.IF_DATES_REPEAT] for each in (labels, unified))
    if _repeats(dates, *after) > _repeats(dates, *before):
        return labels
    notes.append(f"The label {quoted(typos[0][0])} was read as {quoted(typos[0][1])}.")
    return unified
