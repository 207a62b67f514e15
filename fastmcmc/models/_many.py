"""Many fits in one call."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Seed
from fastmcmc._errors import silenced
from fastmcmc._workers import Workers


def sample_many(
    models: Any, datasets: Sequence[Any], *, rng: Seed = None, executor: Any = None, **options: Any
) -> list[Any]:
    """Fits several models to one data set, one model to several, or each model to its own.

    Parameters
    ----------
    models : a model, or a list of them
    datasets : list
        Each entry is a `y`, or a dict of `y` and whichever of `X`, `lengths` and `mask` it needs.
    rng : int, numpy.random.Generator or None
        Each fit gets its own seed from it, which the fit's `seed` reports.
    executor : concurrent.futures.Executor or dask.distributed.Client
        Runs each fit as one task, by default on one thread. The draws do not depend on it.
    **options
        Passed to every `sample`.

    Returns
    -------
    list of Posterior
    """
    models = list(models) if isinstance(models, list | tuple) else [models]
    if not models or not all(hasattr(model, "sample") for model in models):
        raise TypeError(f"models must be a model or a list of them, got {_checks.show(models)}")
    if not isinstance(datasets, list | tuple) or not datasets or np.isscalar(datasets[0]):
        raise TypeError(
            f"datasets must be a list of data sets, such as [y]; got {_checks.show(datasets)}"
        )
    count = max(len(models), len(datasets))
    if {len(models), len(datasets)} - {1, count}:
        raise ValueError(
            f"models and datasets must be as many, or one; got {len(models)} and {len(datasets)}"
        )
    if "checkpoint" in options:
        raise TypeError("checkpoint holds one run, so sample_many has none; call sample for each")
    data = [one if isinstance(one, dict) else {"y": one} for one in datasets]
    if twice := {"rng", *options} & {name for one in data for name in one}:
        raise TypeError(f"{min(twice)} is given both for all fits and in a data set; leave out one")
    shared = {**({} if executor is None else {"threads": 1}), **options}
    if len(data) == 1:
        shared |= data[0]
        data = [{}] * count
    seeds = np.random.SeedSequence(_checks.root_seed(rng)).generate_state(count, np.uint64)
    jobs = [(models[i % len(models)], {**data[i], "rng": int(seeds[i])}) for i in range(count)]
    if executor is None:
        fits = [fit_one(shared, job) for job in jobs]
    else:
        fits = Workers(executor, shared).map(fit_one, jobs)
    for fit in fits:
        fit._warn_of_trouble()
    return fits


def fit_one(shared: dict[str, Any], job: tuple[Any, dict[str, Any]]) -> Any:
    model, own = job
    # A worker's warnings would not reach the caller, who repeats the checks instead.
    with silenced():
        return model.sample(**shared, **own)
