"""Random numbers as a pure function of a key and a position.

No generator has a state, so threads can fill any part of an array in any order and get the same numbers. A run
has one 64-bit key per date. Changing some keys and keeping the rest is what correlates two runs.
"""

import numpy as np

from .caching import cached_njit
from .elementary import normal_quantile
from .lanes import load, store
from .memory import on_stack

BLOCK = 64  # particles are handled in whole blocks of this size

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Steps of the quasi-random sequence, as fractions of 2**64: the golden ratio, then square roots of primes.
_ROOTS = [(5**0.5 - 1) / 2, *(p**0.5 % 1 for p in (2, 11, 19, 3, 23, 7, 29, 13, 31, 41, 43))]
_STRIDES = np.array([int(root * 2**64) | 1 for root in _ROOTS], np.uint64)

Seed = int | np.random.SeedSequence


def child_seed(seed: Seed, *path: int) -> np.random.SeedSequence:
    """An independent seed for each path of numbers. Unlike `spawn`, it does not depend on earlier calls."""
    parent = seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
    return np.random.SeedSequence(parent.entropy, spawn_key=(*parent.spawn_key, *path))


def make_keys(seed: Seed, count: int) -> np.ndarray:
    return child_seed(seed).generate_state(count, np.uint64)


def padded(count: int) -> int:
    return -(-count // BLOCK) * BLOCK


@cached_njit(forceinline=True)
def _word(key: int, position: int) -> np.uint64:
    """Number `position` of the SplitMix64 sequence that starts at `key` (Steele, Lea and Flood, 2014)."""
    z = np.uint64(key) + np.uint64(position + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@cached_njit(forceinline=True)
def uniform(key: int, stream: int) -> float:
    """One number in [0, 1), independent of the key's normals and of its other streams."""
    return float(_word(key, -2 - stream) >> np.uint64(11)) * 2.0**-53


@cached_njit(nogil=True)
def fill_normals(key: int, quasi: bool, out: np.ndarray, first: int, last: int) -> None:
    """Standard normals in out[:, first:last], which is a whole number of blocks.

    With `quasi`, each column is still a vector of independent normals, but neighbouring columns are spread out
    evenly: a Kronecker sequence with a random shift. The normals are accurate to float32, and reach 6.3 sd.
    """
    tails = on_stack(BLOCK, np.float32)
    for row in range(len(out)):
        origin = _word(key, row)
        for block in range(first, last, BLOCK):
            if quasi and row < len(_STRIDES):
                stride = _STRIDES[row]
                for k in range(BLOCK):
                    tails[k] = np.int32((origin + np.uint64(block + k) * stride) >> np.uint64(32))
            else:
                for k in range(BLOCK):
                    tails[k] = np.int32(_word(origin, block + k) >> np.uint64(32))
            store(out, row * out.shape[1] + block, normal_quantile((load(tails, 0, BLOCK) + 0.5) * 2.0**-32))


def opposite_normals(rng: np.random.Generator, shape: tuple[int, ...], axis: int = -1) -> np.ndarray:
    """Standard normals whose second half along an axis is minus the first, which steadies a mean."""
    count, halved = shape[axis], list(shape)
    halved[axis] = -(-count // 2)
    half = rng.standard_normal(halved)
    return np.concatenate([half, -half], axis).take(range(count), axis)
