"""Vector arithmetic, random draws and the cache of compiled code. A tuned kernel may use the names in `__all__`."""

from .caching import cached_njit
from .draws import BLOCK
from .elementary import exp2, log2, rough_exp2, rough_log2
from .lanes import absolute, fma, group_sums, load, maximum, polynomial, sqrt, store, where
from .memory import aligned_zeros, borrowed, on_stack, prefetch

__all__ = [
    "BLOCK", "absolute", "aligned_zeros", "borrowed", "cached_njit", "exp2", "fma", "group_sums", "load", "log2",
    "maximum", "on_stack", "polynomial", "prefetch", "rough_exp2", "rough_log2", "sqrt", "store", "where",
]  # fmt: skip
