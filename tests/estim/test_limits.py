"""Ceilings on counts, and jobs that do not fit in memory."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import estim
from estim.errors import MachineError
from estim.filters.base import choose_filter, run_keys
from estim.numerics import capacity
from estim.statespace.observations import prepare
from estim.statespace.space import StateSpace
from tests.toys import ar1_data, noisy_ar1

DATA = ar1_data(40, seed=1)
BY_PARTICLES = replace(noisy_ar1, linear=False)
PLENTY = {"proc/meminfo": "MemTotal: 99000000 kB\nMemAvailable:   64000000 kB\nSwapFree: 0 kB"}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Describes a machine by the files in which Linux would."""
    monkeypatch.setattr(capacity, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(capacity, "_GROUPS", tmp_path / "groups")

    def describe(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return describe


@pytest.mark.parametrize(
    ("call", "name"),
    [
        *[("loglik", name) for name in ("particles", "repeat", "threads", "target_sd", "resample_below")],
        *[("sample", name) for name in ("draws", "chains", "starts", "workers", "threads", "particles", "error_lags")],
        *[("smooth", name) for name in ("paths", "particles")],
        *[("recover", name) for name in ("periods", "repeat", "workers")],
        *[("calibrate", name) for name in ("periods", "tolerance")],
        ("check", "draws"),
    ],
)
def test_every_number_has_a_ceiling_that_its_refusal_states(call, name):
    given = {"recover": (), "calibrate": ({"mean_y": 1.0}, ["mean"])}.get(call, (DATA,))
    with pytest.raises(estim.InputError, match=r"(from \d+ to|between \S+ and) \d"):
        getattr(estim, call)(noisy_ar1, *given, **{name: 10**8})


@pytest.mark.parametrize(
    "files",
    [
        {"proc/meminfo": "MemAvailable: 1953125 kB\nSwapFree: 976563 kB"},
        {
            "proc/self/limits": "Max data size  unlimited  unlimited  bytes\nMax address space  4024000000  unlimited",
            "proc/self/status": "VmPeak:\t 5 kB\nVmSize:\t 1000000 kB",
        },
        {
            "proc/self/cgroup": "0::/job/step\n",
            "groups/job/step/memory.max": "max\n",
            "groups/job/memory.max": "4000000000\n",
            "groups/job/memory.stat": "anon_thp 5\nanon 1000000000\nfile 2900000000\n",
        },
        {
            "proc/self/cgroup": "5:devices:/\n4:memory:/seen/from/the/host\n",
            "groups/memory/memory.limit_in_bytes": "4000000000\n",
            "groups/memory/memory.stat": "cache 2900000000\ntotal_rss_huge 5\ntotal_rss 1000000000\n",
        },
    ],
    ids=["machine", "ulimit", "cgroup 2", "cgroup 1"],
)
def test_the_tightest_limit_counts(machine, files):
    machine(PLENTY | files)
    capacity.require_memory(2.5e9, "this", "ask for less")
    with pytest.raises(MachineError, match=r"this would need about 5.2 GB of memory, and 3.0 GB is free: ask for less"):
        capacity.require_memory(5e9, "this", "ask for less")


@pytest.mark.parametrize(
    ("call", "how"),
    [
        ("loglik", {"particles": 10_000_000}),
        ("loglik", {"particles": 10_000_000, "filter": "ensemble"}),
        ("smooth", {"particles": 1_000_000}),
        ("smooth", {"paths": 100_000}),
        ("fit", {"particles": 1_000_000, "workers": 2, "threads": 1}),
        ("fit", {"workers": 100}),
        ("sample", {"draws": 1_000_000}),
    ],
    ids=str,
)
def test_a_job_that_cannot_fit_is_refused_with_the_memory_that_it_needs(machine, call, how):
    machine({"proc/meminfo": "MemAvailable: 450000 kB"})
    with pytest.raises(MachineError, match=r"would need about [\d.]+ [MG]B of memory, and 461 MB is free"):
        getattr(estim, call)(BY_PARTICLES, DATA, **how)


@pytest.mark.parametrize("name", ["bootstrap", "guided", "ensemble"])
@pytest.mark.parametrize("params", [{}, {"error_ar1_y": 0.5}], ids=["white", "persistent"])
def test_the_estimate_of_a_pass_is_near_what_it_allocates(name, params):
    model = replace(BY_PARTICLES, errors="ar")
    space, observations = StateSpace(model, params), prepare(model, DATA[:3])
    few, keys = choose_filter(model, name, 64), run_keys(0, observations)
    guide = few.learn(space, observations, 0)
    guide = guide and guide._replace(effort=np.array([1.0, 2.0, 1.0]))
    few.run(space, observations, keys, guide)  # which compiles
    tracemalloc.start()
    replace(few, particles=100_000).run(space, observations, keys, guide)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.95 * peak < replace(few, particles=100_000).pass_bytes(space, guide and 200_000) < 2 * peak
