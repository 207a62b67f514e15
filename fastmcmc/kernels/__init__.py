"""The hot loops on their own."""

from fastmcmc._lazy import lazy_names

_HOMES = {
    "allocate": "_allocate",
    "assign": "_assign",
    "potts_sweep": "_potts",
    **dict.fromkeys(["ffbs", "forward", "smooth", "viterbi"], "_hmm"),
}
__all__ = list(_HOMES)
__getattr__ = lazy_names(__name__, _HOMES)
