"""A parameter's name as a paper would print it."""

import re

_GREEK = (
    "alpha beta gamma delta epsilon varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega ell"
)
_SYMBOLS = {name: f"\\{name}" for name in _GREEK.split()} | {"lam": "\\lambda", "sd": "\\sigma"}


class Math(str):
    """A plain name, which LaTeX shows as its symbol."""

    __slots__ = ()

    def latex(self) -> str:
        lagged = re.fullmatch(r"error_(?:ar(\d+)|corr)_(.+)", self)
        head, *rest = ("", *lagged[2].split("_")) if lagged else self.split("_")
        letter = f"r^{{({lagged[1] or 0})}}" if lagged else _word(head)
        return f"${letter}" + (f"_{{{','.join(map(_word, rest))}}}$" if rest else "$")


def _word(text: str) -> str:
    return _SYMBOLS.get(text, text if len(text) == 1 else f"\\mathrm{{{text}}}")


def symbol(name: str) -> str:
    """Any name that is more than letters, digits and underscores stays text."""
    return Math(name) if re.fullmatch(r"[A-Za-z0-9]+(_[A-Za-z0-9]+)*", name) else name
