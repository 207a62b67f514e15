"""The warnings that follow a run. They read a bounded subsample, so they cost next to nothing."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc._errors import ConvergenceWarning, PivotWarning, warn

if TYPE_CHECKING:
    from fastmcmc.posterior._labelled import LabelledPosterior

LEAST_DRAWS, MOST_DRAWS, MOST_ENTRIES = 50, 100, 32
WORST_RHAT = 1.1


def thinned(values: NDArray[Any]) -> NDArray[Any]:
    """At most MOST_DRAWS draws of each chain, evenly spread."""
    return values[:, :: -(-values.shape[1] // MOST_DRAWS)]


def warn_if_unmixed(draws: Mapping[str, NDArray[Any]], advice: str) -> None:
    from fastmcmc.diagnostics import rhat

    chains, length = next(iter(draws.values())).shape[:2]
    if length < LEAST_DRAWS:
        return
    names, columns = [], []
    for name, values in draws.items():
        sample = thinned(values)
        entries = sample.reshape(*sample.shape[:2], -1)
        columns.append(entries[..., :: -(-entries.shape[2] // MOST_ENTRIES)])
        names += [name] * columns[-1].shape[2]
    stacked = np.nan_to_num(np.concatenate(columns, axis=2), nan=0, posinf=0, neginf=0)
    scores = np.nan_to_num(rhat(stacked), nan=0)
    if scores.max() > WORST_RHAT:
        subject = "the chains disagree" if chains > 1 else "the halves of the chain disagree"
        warn(
            f"{subject} about {names[scores.argmax()]} (R-hat {min(scores.max(), 99):.2f}), so "
            f"the summary cannot be trusted yet. {advice}",
            ConvergenceWarning,
        )


def warn_of_components(fit: LabelledPosterior) -> None:
    run, pivot = fit._run, fit._record.pivot
    if pivot is not None and not run.prior_only:
        empty = [j for j, recorded in enumerate(fit._order) if not (pivot == recorded).any()]
        if empty:
            warn(
                f"the pivot leaves {len(empty)} of the {fit.k} components empty (numbered "
                f"{_listed(empty)}), so the data may not support them and their summaries mix "
                'whatever is left over. Try a smaller k, pivot="mode", or a pivot of your own.',
                PivotWarning,
            )
    if fit.draws < LEAST_DRAWS:
        return
    draws = {name: thinned(fit[name]) for name in fit.names}
    if fit.symmetric and pivot is None:
        # Raw labels are expected to differ, so compare only what no permutation changes.
        draws = {
            name: np.sort(values.reshape(*values.shape[:2], -1)) for name, values in draws.items()
        }
    warn_if_unmixed(
        {**draws, "the log-posterior": thinned(fit.log_posterior)},
        "Raise burn and draws. If that does not help, the chains are in different modes: compare "
        "them in fit.log_posterior, and try another k.",
    )


def _listed(numbers: list[int]) -> str:
    return ", ".join(map(str, numbers[:8])) + (", ..." if len(numbers) > 8 else "")
