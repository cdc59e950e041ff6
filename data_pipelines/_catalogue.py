"""The series that recipes use: who publishes each, and what else it is called in people's files."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Known:
    meaning: str
    service: str | None  # "fred", "bls", or None for a series that only a user's file can supply
    frequency: str = "M"
    aliases: tuple[str, ...] = ()
    first_year: int | None = None  # BLS must be asked for years, and cannot say when a series starts
    routine: bool = True  # whether a refresh fetches it without being told its name


JOB_GAINS = "BDS0000000000000000110001RQ5"
JOB_LOSSES = "BDS0000000000000000110004RQ5"

CATALOGUE = {
    "CE16OV": Known("employment", "fred", aliases=("LNS12000000", "employed")),
    "UNEMPLOY": Known("unemployment", "fred", aliases=("LNS13000000", "unemployed")),
    "UEMPLT5": Known("unemployment under 5 weeks", "fred", aliases=("LNS13008396", "short_term")),
    "GDPC1": Known("real GDP", "fred", "Q"),
    "JTSJOL": Known("job openings", "fred", aliases=("JTS000000000000000JOL", "JTS00000000JOL", "vacancies")),
    "LNS17100000": Known("flow from unemployment to employment", "fred", aliases=("flow_ue",)),
    "LNS17400000": Known("flow from employment to unemployment", "fred", aliases=("flow_eu",)),
    JOB_GAINS: Known("gross job gains", "bls", "Q", first_year=1992),
    JOB_LOSSES: Known("gross job losses", "bls", "Q", first_year=1992),
    "PRS85006163": Known("output per worker", "fred", "Q", routine=False),
    "U2RATE": Known("job losers, in percent of the labour force", "fred", routine=False),
    "LNS14027659": Known("unemployment rate with no diploma", "fred", routine=False),
    "LNS14027660": Known("unemployment rate with a high-school diploma", "fred", routine=False),
    "LNS14027662": Known("unemployment rate with a college degree", "fred", routine=False),
    "V_hwi": Known("Barnichon's help-wanted index", None, aliases=("BARNICHON_V",)),
    "rate_job_to_job": Known("job-to-job probability, as a fraction", None),
    "FMP": Known("job-to-job probability, in percent", None, aliases=("FMPSA", "FMPSA3MA", "FMPNSA")),
    "wage": Known("a real wage", None, "Q"),
}

_BY_ALIAS = {alias.casefold(): name for name, known in CATALOGUE.items() for alias in (name, *known.aliases)}


def identify(label: str) -> str | None:
    """The catalogue's name for a column heading, in any letter case. ALFRED adds the vintage to headings."""
    stem, _, vintage = label.rpartition("_")
    return _BY_ALIAS.get((stem if len(vintage) == 8 and vintage.isdigit() else label).casefold())
