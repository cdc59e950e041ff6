"""Download everything, compare it with what was held, and only then write to the store."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import pandas as pd

from ..core import catalogue, keys, periods
from ..core.arguments import FilePath, Progress, as_list
from ..core.catalogue import CATALOGUE
from ..errors import DataError
from ..store import Store
from . import _bls, _fred
from ._http import Service

_MOST_WITHDRAWN = 3  # agencies withdraw a stray value now and then; a longer hole is a faulty reply


@dataclass(frozen=True)
class Change:
    """How a download differs from the vintage before it. Dates come in runs, like "2026-07:2026-09"."""

    series: str
    previous: str | None  # the day of that earlier vintage, if there was one
    new: list[str]
    revised: list[str]
    withdrawn: list[str]
    largest_revision: float


@dataclass(frozen=True)
class Refresh:
    """The day of the new `vintage`, and each series' `changes`."""

    vintage: str
    changes: list[Change]
    warnings: list[str]


def refresh(
    series: str | Iterable[str] = (),
    *,
    store: FilePath | None = None,
    as_of: str | date | None = None,
    fred_url: str | None = None,
    bls_url: str | None = None,
    timeout: float = 30,
    allow_shorter: bool = False,
    progress: Progress | None = None,
) -> Refresh:
    """Add a vintage of some series to the store. If any fails, nothing is added.

    Keys are optional, and are read from FRED_API_KEY and BLS_API_KEY.

    Args:
        series: FRED's names, or BLS's after `bls:`. With none, it takes all that the models observe.
        store: The store's folder, if not the usual one.
        as_of: The day whose vintage to take, if not today.
        fred_url: A mirror of FRED.
        bls_url: A mirror of BLS.
        timeout: The seconds after which a request is given up.
        allow_shorter: Whether to accept a download that has lost dates since the last vintage.
        progress: A function that gets lines of text.
    """
    past = None if as_of is None else periods.parse_day(as_of, "--as-of")
    if past and past > date.today():
        raise DataError(f"--as-of {past} is in the future. Give a past day, or leave it out.")
    named = as_list(series)
    wanted = dict(map(_route, named)) or {
        name: k.service for name, k in CATALOGUE.items() if k.service and k.by_default
    }
    from_fred, from_bls = ([name for name in wanted if wanted[name] == which] for which in ("fred", "bls"))
    warnings = []
    if past and from_bls:
        problem = f"BLS keeps no past vintages of {', '.join(from_bls)}"
        if named:
            raise DataError(f"{problem}. Refresh them without --as-of.")
        warnings = [f"{problem}, so they were left out."]
        from_bls = []

    held = Store(store)
    held.vintages()  # a damaged store should fail before the downloads do their work
    fred_url = _fred.address(past) if fred_url is None else fred_url
    fred = Service("FRED", fred_url, "--fred-url", timeout, progress, _fred.if_slow())
    bls = Service("BLS", _bls.ADDRESS if bls_url is None else bls_url, "--bls-url", timeout, progress)
    downloads = _download(fred, from_fred, bls, from_bls, past)
    changes = [_compare(values, held, past, allow_shorter, warnings) for values, _ in downloads]
    vintage = past or date.today()
    held.add(downloads, vintage)
    return Refresh(vintage.isoformat(), changes, warnings)


def _route(typed: str) -> tuple[str, str]:
    """A series' name in the store, and the service that has it."""
    match = re.fullmatch(r"(bls:)?([a-z0-9][\w.-]{0,59})", typed.strip(), re.IGNORECASE | re.ASCII)
    if not match or typed.strip() in (keys.get(keys.FRED), keys.get(keys.BLS)):
        raise DataError(f"{keys.sanitize(typed)!r} is not a series' name. Write it like UNRATE or bls:LNS14000000.")
    name = catalogue.identify(match[2]) or match[2].upper()
    if name not in CATALOGUE:
        return name, "bls" if match[1] or re.match(r"BD[SU]\d{10}", name) else "fred"
    definition = CATALOGUE[name]
    if definition.service is None:
        raise DataError(f"No service has {name} ({definition.meaning}). Give a file to `estim data build --input`.")
    return name, definition.service


def _download(
    fred: Service, from_fred: list[str], bls: Service, from_bls: list[str], as_of: date | None
) -> list[tuple[pd.Series, str]]:
    downloads = []
    current = ""
    try:
        with fred:
            for number, current in enumerate(from_fred, 1):
                fred.progress(f"{current} from FRED ({number} of {len(from_fred) + len(from_bls)})")
                downloads.append(_checked(_fred.download(fred, current, as_of), current, fred))
        current = ", ".join(from_bls)
        with bls:
            downloads += [_checked(values, name, bls) for name, values in _bls.download(bls, from_bls).items()]
        return downloads
    except DataError as error:
        failure = keys.redact(f"Cannot refresh {current}: {error} The store is as it was.")
    if downloads:
        failure += " To refresh only some series, name them."
    raise DataError(failure)  # out here, so that nothing that saw a key is chained to it


def _checked(values: pd.Series, name: str, service: Service) -> tuple[pd.Series, str]:
    if not values.count():
        raise DataError(f"{service.name} sent no values of {name}. Check the name, or try again later.")
    if name in CATALOGUE and periods.frequency(values) != CATALOGUE[name].frequency:
        found, usual = (periods.FREQUENCY_NAMES[f] for f in (periods.frequency(values), CATALOGUE[name].frequency))
        raise DataError(f"{service.name} sent {found} values of {name}, which is {usual}. Check its address.")
    return values.rename(name), f"{service.name} ({service.host})"


def _shortfall(now: pd.Series, before: pd.Series) -> str | None:
    """How a download falls short of the vintage before it, if by more than an ordinary revision."""
    if periods.frequency(now) != periods.frequency(before):
        return f"is {periods.FREQUENCY_NAMES[periods.frequency(now)]}"
    lost = before.index.difference(now.index)
    if len(lost) > _MOST_WITHDRAWN or (len(lost) and (lost[0] < now.index[0] or lost[-1] > now.index[-1])):
        return f"lacks {periods.describe(lost)}"
    return None


def _compare(values: pd.Series, store: Store, as_of: date | None, allow_shorter: bool, warnings: list[str]) -> Change:
    name = str(values.name)
    now = values.dropna()
    previous = store.find(name, as_of)
    before = now.iloc[:0]
    if previous:
        try:
            before = store.load(previous).dropna()
        except DataError:
            warnings.append(f"The stored {previous.vintage} vintage of {name} was damaged, so all counts as new.")
    if previous and not allow_shorter and (loss := _shortfall(now, before)):
        raise DataError(
            f"The download of {name} {loss}, unlike the vintage of {previous.vintage}, so samples would shrink. "
            "The store is as it was. Try again later or, if the series has really changed, add --allow-shorter."
        )
    if periods.frequency(before) != periods.frequency(now):
        before = now.iloc[:0]
    shared = now.index.intersection(before.index)
    revisions = (now[shared] - before[shared]).abs()
    withdrawn = before.index.difference(now.index)
    if len(withdrawn):
        warnings.append(f"The new vintage of {name} lacks {periods.describe(withdrawn)}, which the last one had.")
    return Change(
        name,
        previous.vintage if previous else None,
        periods.runs(now.index.difference(before.index)),
        periods.runs(shared[revisions > 0]),
        periods.runs(withdrawn),
        float(revisions.to_numpy().max(initial=0)),
    )
