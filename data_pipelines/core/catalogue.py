"""The series that recipes use: who publishes each, and what else it is called in people's files."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class SeriesDefinition:
    meaning: str
    service: str | None  # "fred", "bls", or None for a series that only a user's file can supply
    frequency: str = "M"
    aliases: tuple[str, ...] = ()
    first_year: int | None = None  # BLS must be asked for years, and cannot say when a series starts
    by_default: bool = True  # whether a refresh fetches it without being told its name


FLOW_UE = "LNS17100000"
FLOW_EU = "LNS17400000"
JOB_GAINS = "BDS0000000000000000110001RQ5"
JOB_LOSSES = "BDS0000000000000000110004RQ5"

CATALOGUE = {
    "CE16OV": SeriesDefinition("employment", "fred", aliases=("LNS12000000", "employed", "employment")),
    "UNEMPLOY": SeriesDefinition("unemployment", "fred", aliases=("LNS13000000", "unemployed", "unemployment")),
    "UEMPLT5": SeriesDefinition(
        "unemployment under 5 weeks",
        "fred",
        aliases=("LNS13008396", "short_term", "short_term_unemployed", "short_term_unemployment"),
    ),
    "GDPC1": SeriesDefinition("real GDP", "fred", "Q", aliases=("output", "real_gdp")),
    "JTSJOL": SeriesDefinition(
        "job openings", "fred", aliases=("JTS000000000000000JOL", "JTS00000000JOL", "vacancies")
    ),
    FLOW_UE: SeriesDefinition("flow from unemployment to employment", "fred", aliases=("flow_ue",)),
    FLOW_EU: SeriesDefinition("flow from employment to unemployment", "fred", aliases=("flow_eu",)),
    JOB_GAINS: SeriesDefinition("gross job gains", "bls", "Q", first_year=1992),
    JOB_LOSSES: SeriesDefinition("gross job losses", "bls", "Q", first_year=1992),
    "PRS85006163": SeriesDefinition("output per worker", "fred", "Q", by_default=False),
    "U2RATE": SeriesDefinition("job losers, in percent of the labour force", "fred", by_default=False),
    "LNS14027659": SeriesDefinition("unemployment rate with no diploma", "fred", by_default=False),
    "LNS14027660": SeriesDefinition("unemployment rate with a high-school diploma", "fred", by_default=False),
    "LNS14027662": SeriesDefinition("unemployment rate with a college degree", "fred", by_default=False),
    "V_hwi": SeriesDefinition("Barnichon's help-wanted index", None, aliases=("BARNICHON_V",)),
    "rate_job_to_job": SeriesDefinition("job-to-job probability, as a fraction", None),
    "FMP": SeriesDefinition("job-to-job probability, in percent", None, aliases=("FMPSA", "FMPSA3MA", "FMPNSA")),
    "wage": SeriesDefinition("a real wage", None, "Q", aliases=("real_wage",)),
}


def _plain(label: str) -> str:
    """Without letter case, spaces, punctuation, a unit in brackets, or the vintage that ALFRED adds."""
    return re.sub(r"[\W_]", "", re.sub(r"(_\d{8}|\(.*\)|\[.*\])\s*$", "", label).casefold())


_NAMES = {alias: name for name, about in CATALOGUE.items() for alias in (name, *about.aliases)}
_BY_ALIAS = {_plain(alias): name for alias, name in _NAMES.items()}


def identify(label: str) -> str | None:
    """The catalogue's name for a column heading as people type it: `Short-term (000s)` is `short_term`."""
    return _BY_ALIAS.get(_plain(label))


def is_us_name(label: str) -> bool:
    """Whether a known heading is the code of a US series, and not a word that would do for any country's."""
    return any(_plain(alias) == _plain(label) and not alias.islower() for alias in _NAMES)


def describe(name: str) -> str:
    """A series for a message, by its plain heading too if it has one: `employed (CE16OV)`."""
    aliases = CATALOGUE[name].aliases if name in CATALOGUE else ()
    return next((f"{alias} ({name})" for alias in aliases if alias.islower()), name)
