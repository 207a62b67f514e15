"""The report and the files of one of fastmcmc's own fits."""

import os
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastmcmc import diagnostics
from fastmcmc._data import Data
from fastmcmc._saving import load
from fastmcmc.cli._messages import speaking_of_options
from fastmcmc.cli._outputs import deliver, refuse_options, save_figure
from fastmcmc.cli._report import ENTRY, Report, counted
from fastmcmc.diagnostics._inputs import entry_names
from fastmcmc.io import Table, write_draws_table, write_labels, write_segmentation

# For each model: its name in JSON, its title, and what it has k of.
KINDS = {
    "Mixture": ("mixture", "Mixture", "component"),
    "ReversibleJumpMixture": ("reversible-jump", "Mixture", "component"),
    "HMM": ("hmm", "Hidden Markov model", "state"),
    "HiddenPotts": ("potts", "Hidden Potts model", "class"),
}
LEAST_SHOWN_PROBABILITY = 0.005


def load_fit(files: Sequence[str]) -> Any:
    """The saved fit that `files` names, or None if they are draws from elsewhere."""
    for path in files:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                head = file.read(64)
            is_fit = head.startswith(b"PK") and b"manifest.json" in head
            if is_fit or path.lower().endswith(".npz"):
                if len(files) > 1:
                    raise ValueError(f"{path} is a saved fit, so give no other file with it")
                return load(path)
    return None


def check_options(fit: Any, args: Namespace) -> None:
    """For a fit from a file, whose kind the command does not tell."""
    if not _varies_k(fit):
        refuse_options(args, ["given"], "needs a fit made with -k auto")
    if not hasattr(fit, "model"):
        refuse_options(args, ["labels", "segmentation"], "needs a fit with components")
    elif not fit._run.data.sides:
        refuse_options(args, ["segmentation"], "needs the fit of an image")
    with speaking_of_options():
        fit._require_draws()


def deliver_fit(fit: Any, args: Namespace, tables: Sequence[Table] = ()) -> None:
    given: list[Any] = []

    def components() -> Any:
        """Found on first use, so that --out is written even if --given was never visited."""
        if not given:
            with speaking_of_options():
                given.append(fit.given(_given_k(fit, args)) if _varies_k(fit) else fit)
        return given[0]

    def labels(path: str) -> None:
        with speaking_of_options():
            data = _joined(tables or _tables(fit._run.data))
            write_labels(path, components().labels, components().membership, data=data)

    def export(path: str) -> None:
        write_draws_table(path, {name: components()[name] for name in components().names})

    writers = {
        "out": fit.save,
        "labels": labels,
        "segmentation": lambda path: write_segmentation(path, fit.labels),
        "export": export,
        "plot": lambda path: save_figure(path, fit.plot()),
        "trace": lambda path: save_figure(path, diagnostics.plot_trace(fit)),
    }
    deliver(args, writers, lambda: _report(fit, components(), args.interval).render(args.json))


def _varies_k(fit: Any) -> bool:
    return hasattr(type(fit), "k_probabilities")


def _given_k(fit: Any, args: Namespace) -> int:
    shares, k = fit.k_probabilities, getattr(args, "given", None)
    return max(shares, key=shares.__getitem__) if k is None else k


def _report(fit: Any, components: Any, interval: float) -> Report:
    report, schedule = Report(), fit._schedule
    model = [_describe_model(fit, report)] if hasattr(fit, "model") else []
    thinned = f", thinned by {schedule.thin}" * (schedule.thin > 1)
    report.add(
        *model,
        f"{counted(fit.chains, 'chain')} of {counted(fit.draws, 'draw')} after "
        f"{counted(schedule.burn, 'burn-in sweep')}{thinned}; seed {fit.seed}",
        sampling={**vars(schedule), "seed": fit.seed},
    )
    if _varies_k(fit):
        _add_k(fit, components, report)
    report.add_summary(summary := components.summary(interval=interval))
    # The verdict numbers the entries that the table names.
    numbered = (entry for name in fit.names for entry in entry_names(name, fit[name].shape[2:]))
    named = {} if _varies_k(fit) else dict(zip(numbered, summary.rows, strict=False))
    report.add_verdict(
        diagnostics.verdict(fit), lambda text: ENTRY.sub(lambda e: named.get(e[0], e[0]), text)
    )
    return report


def _describe_model(fit: Any, report: Report) -> str:
    kind, title, part = KINDS[type(fit.model).__name__]
    data, family = fit._run.data, fit.model.family.name
    k = None if _varies_k(fit) else fit.k
    inside = np.ones(data.n, bool) if data.mask is None else data.mask
    n, missing = int(inside.sum()), int(np.isnan(data.y).any(axis=1)[inside].sum())
    sequences = 1 if data.lengths is None else len(data.lengths)
    report.add(
        model={"kind": kind, "family": family, "k": k},
        data={
            "n": n,
            "missing": missing,
            "shape": data.shape,
            "columns": data.y_names or [],
            "covariates": data.x_names or [],
            "sequences": sequences,
        },
    )
    parts = counted(k, f"{family} {part}") if k else f"an unknown number of {family} {part}s"
    size = f"{' x '.join(map(str, data.sides))} pixels" if data.sides else counted(n, "observation")
    return (
        f"{title} with {parts}, fitted to {size}"
        + f" of {', '.join(data.y_names or ())}" * bool(data.y_names)
        + f" in {sequences:,} sequences" * (sequences > 1)
        + f" ({n:,} inside the mask)" * (n < data.n)
        + f" ({missing:,} with missing values)" * bool(missing)
    )


def _add_k(fit: Any, components: Any, report: Report) -> None:
    shares, errors = fit.k_probabilities, fit.k_errors
    rows = [
        f"{k:3}  {share:11.3f}  {errors[k]:5.3f}  {'#' * round(50 * share)}"
        for k, share in shares.items()
        if share >= LEAST_SHOWN_PROBABILITY
    ]
    report.add("  k  probability   mcse", *rows, k_probabilities=shares)
    if fit.model.common_means:
        patterns = {"-".join(map(str, key)): p for key, p in fit.pattern_probabilities.items()}
        likeliest = ", ".join(f"{key}: {p:.3f}" for key, p in list(patterns.items())[:6])
        report.add(f"Components at each distinct mean: {likeliest}", pattern_probabilities=patterns)
    report.add(
        f"Given k = {components.k}, from {counted(components.draws, 'draw')} (see --given):",
        given=components.k,
    )


def _tables(data: Data) -> list[Table]:
    """The columns that a fit keeps; for an image, the pixels' places too."""
    tables = []
    if data.sides:
        places = np.indices(data.sides, float).reshape(len(data.sides), -1).T
        tables.append(Table(places, ["plane", "row", "column"][-len(data.sides) :], None, []))
    for letter, values, names in (("x", data.x, data.x_names), ("y", data.y, data.y_names)):
        if values is not None:
            numbered = [f"{letter}_{j}" for j in range(values.shape[1])]
            default = numbered if len(numbered) > 1 else [letter]
            tables.append(Table(values, list(names or default), None, []))
    return tables


def _joined(tables: Sequence[Table]) -> Table:
    levels = [each for table in tables for each in table.levels or [[]] * len(table.names)]
    names = [name for table in tables for name in table.names]
    return Table(np.hstack([table.values for table in tables]), names, levels, [])
