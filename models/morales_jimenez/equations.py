"""The equilibrium conditions of Morales-Jiménez (2022), with the paper's equation numbers in brackets.

Firms differ in a permanent log productivity a, and workers always move up in a. A firm has employment n, hires h who
start next month, a wage w, a value W to its worker over unemployment, and a value J of a filled job. `total` and
`below` integrate over all active firms, and over those with a lower a. The entry threshold stays at its steady
value: the marginal firm is empty, so entry has no first-order effect.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np

from .parameters import Economy

Steady = Any  # the steady state of solution/steady.py, whose `ladder` has the two integrals

# Each is the log deviation of one exogenous variable, and follows an AR(1).
SHOCKS = ("tfp", "separation", "recruiting", "matching", "search", "disutility", "discount", "benefit")


def completed(x: Any) -> SimpleNamespace:
    """With zero for each shock that is left out."""
    return SimpleNamespace(**(dict.fromkeys(SHOCKS, 0 * x.log_c) | vars(x)))


def flows(x: Any, e: Economy, ss: Steady) -> SimpleNamespace:
    """Who meets whom in one month."""
    total, below = ss.ladder.total, ss.ladder.below
    n, h = np.exp(x.log_n), np.exp(x.log_h)
    delta = e.delta * np.exp(x.separation)
    iota = (1 - delta) * e.intensity * np.exp(x.search)  # an employed worker's search, against an unemployed one's
    u = 1 - total(n)
    searchers, takers = u + iota * (1 - u), u + iota * below(n)  # all, and those who would accept this firm
    q = total(h / takers)  # the chance of an offer
    o = h / (q * takers)  # a firm's share of the offers
    poached = iota * q * (1 - below(o))
    theta = e.finding / e.filling * (q / e.finding / np.exp(x.matching)) ** (1 / e.ell)  # from q = m θ^ℓ
    fill = q / theta * takers / searchers  # hires per vacancy (15)
    return SimpleNamespace(
        n=n, h=h, delta=delta, iota=iota, u=u, q=q, o=o, poached=poached, retained=1 - delta - poached, fill=fill,
        vacancies=theta * searchers,
    )  # fmt: skip


def production(x: Any, e: Economy, ss: Steady) -> SimpleNamespace:
    """Capital moves freely between firms (20). Without capital, `alpha` is zero and `log_k` stays at zero."""
    efficiency = np.exp(ss.ladder.a / (1 - e.alpha))
    labour = ss.ladder.total(efficiency * np.exp(x.log_n))
    output = np.exp(x.tfp + e.alpha * x.log_k) * labour ** (1 - e.alpha)
    return SimpleNamespace(
        output=output, r=e.alpha * output / np.exp(x.log_k), p=(1 - e.alpha) * output / labour * efficiency
    )


def residual(now: Any, later: Any, e: Economy, ss: Steady) -> dict[str, Any]:
    total, below = ss.ladder.total, ss.ladder.below
    f = flows(now, e, ss)
    made = production(now, e, ss)
    w = np.exp(now.log_w)
    n_next = np.exp(later.log_n)
    Q = e.beta * np.exp(now.discount - e.sigma * (later.log_c - now.log_c))  # the discount factor (8)

    # The opportunity cost of work rises with the firm's size.
    hours = total(f.n ** (1 + e.xi)) ** (1 / (1 + e.xi))
    disutility = ss.psi * np.exp(now.disutility + e.sigma * now.log_c) * hours ** (e.eta - e.xi) * f.n**e.xi
    z = ss.b * np.exp(now.benefit) + disutility
    offers = total(later.W * f.o)
    outlook = f.retained * later.W + f.iota * f.q * (offers - below(later.W * f.o)) - f.q * offers

    # Effort x is hires or vacancies, and costs κ x^(1+χ) / (1+χ).
    per_effort = 1.0 if e.costly_hires else f.fill
    cost_of_a_hire = np.exp(ss.log_kappa + now.recruiting + e.chi * np.log(f.h / per_effort)) / per_effort

    # A better offer keeps workers and, if vacancies are costly, fills them sooner. It is paid to new hires alone
    # under value posting (22), and to all under wage posting (32).
    gain = (1 if e.costly_hires else 2) * f.iota * f.q * f.o * f.n * later.J
    paid_to = n_next if e.posts_wages else f.h
    equations = {}
    if e.phi:  # Rotemberg's cost is of second order in the resource constraint
        equations["wage growth"] = now.g - np.exp(later.log_w - now.log_w)
        paid_to = paid_to + e.phi * ((now.g - 1) / (Q * w) - (later.g - 1) * later.g / np.exp(later.log_w))

    investment = np.exp(later.log_k) - (1 - e.depreciation) * np.exp(now.log_k) if e.alpha else 0.0
    spending = np.exp(now.log_c) + investment + total(cost_of_a_hire * f.h) / (1 + e.chi)
    return equations | {
        "employment (12)": (f.retained * f.n + f.h) / n_next - 1,
        "worker's value (13)": w - z + Q * outlook - now.W,
        "job's value (25)": made.p - w + Q * f.retained * later.J - now.J,
        "recruiting (21)": cost_of_a_hire - Q * later.J,
        "offers (22, 32)": below(gain / paid_to) - later.W,
        "saving (4)": Q * (1 - e.depreciation + production(later, e, ss).r) - 1 if e.alpha else later.log_k,
        "resources (31)": spending / made.output - 1,
    }


def outputs(now: Any, e: Economy, ss: Steady) -> dict[str, Any]:
    """Aggregates, in logs but for the last. A flow is dated by the month of the offer."""
    now = completed(now)
    total = ss.ladder.total
    f = flows(now, e, ss)
    output = production(now, e, ss).output
    employed = 1 - f.u
    wage = total(now.log_w * f.n) / employed
    levels = {
        "ur": f.u,
        "jfr": f.q,
        "jsr": f.delta,
        "ee": total(f.poached * f.n) / employed,
        "vr": f.vacancies,
        "hires": total(f.h),
        "output": output,
        "productivity": output / employed,
    }
    return {name: np.log(level) for name, level in levels.items()} | {
        "wage": wage,
        **{shock: getattr(now, shock) for shock in SHOCKS},
        "wage_sd": np.sqrt(total((now.log_w - wage) ** 2 * f.n) / employed),
    }
