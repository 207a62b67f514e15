from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Labels, Seed
from fastmcmc._core import sampler


def allocate(log_weights: ArrayLike, *, rng: Seed = None) -> Labels:
    """Draws one label per row, with probability proportional to ``exp(log_weights)``.

    Parameters
    ----------
    log_weights : array of shape (n, k)
        At any offset; k is at most 255. An entry of ``-inf`` is never drawn.
    rng : int, numpy.random.Generator or None

    Returns
    -------
    uint8 array of shape (n,)
    """
    rows = _checks.floats("log_weights", log_weights)
    if rows.ndim != 2:
        raise ValueError(f"log_weights must have shape (n, k), got {rows.shape}")
    return sampler.allocate(rows, _checks.root_seed(rng))
