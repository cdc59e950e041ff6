"""From last month's masses of matches and empty jobs to this month's."""

import numpy as np

from . import Economy, Plans, finding_rate
from .nodes import add_mass, apply_transition, clamp_masses, compiled

TOTALS = ("N", "U", "Q", "V", "L", "separations", "finding", "filled", "switches", "efficiency", "wage_bill")


@compiled
def flow(e: Economy, masses: np.ndarray, plans: Plans, t: int, market: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """From last month's masses to those of month t. Fill in that month's market, and its totals as `TOTALS` lists."""
    jobs, n = len(e.a), len(e.wages)
    shocked = apply_transition(e.move, masses, -1.0)
    limits = plans.limits[t]
    searches = plans.searches[t]
    settled, searching = np.empty((jobs, n)), np.empty((jobs, n))
    seekers, vacancies = np.empty(jobs), np.empty(jobs)
    employed = separations = on_the_job = reposted = viable = efficiency = wage_bill = 0.0
    for i in range(jobs):  # (37) and (38)
        lasts = (1 - e.p) * plans.survives[t, i]
        matches = seeking = 0.0
        for k in range(n):
            matches += shocked[i, k]
            searching[i, k] = lasts * shocked[i, k] * searches[i, k]
            settled[i, k] = lasts * shocked[i, k] - searching[i, k]
            seeking += searching[i, k]
        seekers[i] = seeking
        vacancies[i] = plans.posts[t, i] * (shocked[i, n] + (1 - lasts) * matches)
        employed += lasts * matches
        efficiency += lasts * matches * e.efficiency[i]
        separations += (1 - lasts) * matches
        on_the_job += seekers[i]
        reposted += vacancies[i]
        viable += plans.posts[t, i] * e.entrants[i]
    clamp_masses(settled, limits, 0)
    clamp_masses(searching, limits, 2)
    for i in range(jobs):
        for k in range(n):
            wage_bill += (settled[i, k] + searching[i, k]) * e.wages[k]

    unemployed, meeting = 1 - employed, plans.meeting[t]  # (11) to (14)
    finding = finding_rate(e, meeting)
    posted = (unemployed + on_the_job) * finding / meeting
    draws = (posted - reposted) / viable
    offers = np.empty(jobs)
    for i in range(jobs):
        vacancies[i] += draws * plans.posts[t, i] * e.entrants[i]
        market[0, i], market[1, i] = vacancies[i] / posted, seekers[i] / (unemployed + on_the_job)
        offers[i] = finding * market[0, i]

    after = np.empty((jobs, n + 1))
    better = finding
    switches = 0.0
    for i in range(jobs):  # (39) and (40). Between two jobs in one cell, the new one is the better half of the time
        better -= offers[i]
        hires = offers[i] * (unemployed + 0.5 * seekers[i])
        quits = (better + 0.5 * offers[i]) * seekers[i]
        add_mass(settled, i, plans.bargains[t, i, 0], offers[i] * unemployed)
        settled[i, n - 1] += offers[i] * seekers[i]
        k, below, chance = 0, 0.0, finding  # `below` searchers earn less than the bargain at hand would give them
        for m in range(i if on_the_job else 0):
            place = plans.bargains[t, i, m + 1]
            while k < n - 1 and k < place:
                below += searching[i, k]
                settled[i, k] += (1 - chance) * searching[i, k]
                k += 1
            add_mass(settled, i, place, offers[m] * below + offers[i] * seekers[m])
            hires += offers[i] * seekers[m]
            chance -= offers[m]
        for rest in range(n):
            after[i, rest] = settled[i, rest] + (rest >= k) * (1 - chance) * searching[i, rest]
        after[i, n] = vacancies[i] - hires + quits
        switches += quits
    totals[0], totals[1], totals[2], totals[3], totals[4] = employed, unemployed, on_the_job, posted, draws
    totals[5], totals[6], totals[7] = separations, finding, finding * unemployed + switches
    totals[8], totals[9], totals[10] = switches, efficiency, wage_bill
    return after
