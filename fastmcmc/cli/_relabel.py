"""The relabel command."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import fastmcmc as fm
from fastmcmc import _checks
from fastmcmc.cli import _draws
from fastmcmc.cli._inputs import require_columns, table_options
from fastmcmc.cli._messages import speaking_of_options, tell, tell_notes
from fastmcmc.cli._outputs import (
    check_csv_path,
    check_fit_path,
    check_outputs,
    deliver,
    option_name,
    refuse_options,
    save_figure,
)
from fastmcmc.cli._report import Report
from fastmcmc.cli._results import check_options, deliver_fit, load_fit
from fastmcmc.io import Draws, Table, read_table, write_draws_table, write_labels, write_stan_csv
from fastmcmc.relabel._roles import find_roles


def run(args: Namespace) -> None:
    inputs = args.files + [args.data] * (args.data is not None)
    check_outputs(args, inputs)
    if (fit := load_fit(args.files)) is not None:
        _relabel_fit(fit, args)
        return
    if args.data is None:
        for name in _draws.LAYOUT_OPTIONS:
            other = option_name(f"draws_{name}")
            refuse_options(args, [name], f"describes --data; for a table of draws give {other}")
    check_csv_path("--out", args.out)
    draws = _draws.read(args, "draws_")
    targets = _targets(args.out, draws)
    check_outputs(args, [*inputs, *draws.paths], targets)
    _relabel_draws(draws, _read_data(args), targets, args)


def _method(args: Namespace) -> dict[str, Any]:
    return {"method": args.method, "pivot": args.pivot or "auto", "by": args.by}


def _relabel_fit(fit: Any, args: Namespace) -> None:
    layouts = [prefix + name for prefix in ("", "draws_") for name in _draws.LAYOUT_OPTIONS]
    foreign = ["data", "family", "name", "component", "base", *layouts]
    refuse_options(args, foreign, "does not apply to a saved fit")
    check_fit_path("--out", args.out)
    check_options(fit, args)
    if not hasattr(fit, "component_axes"):
        raise ValueError(f"{args.files[0]} has no fixed set of components to relabel")
    with speaking_of_options():
        relabelled = fit.relabel(**_method(args), rng=args.seed)
    deliver_fit(relabelled, args)


def _targets(out: str | None, draws: Draws) -> list[str]:
    """Stan keeps each chain in a file of its own."""
    chains = len(next(iter(draws.values.values())))
    if out is None or draws.format != "stan" or chains == 1:
        return [] if out is None else [out]
    return [str(Path(out).with_stem(f"{Path(out).stem}_{c + 1}")) for c in range(chains)]


def _read_data(args: Namespace) -> Table | None:
    if args.data is None:
        return None
    table = read_table(args.data, table_options(args))
    tell_notes(f"--data: {note}" for note in table.notes)
    require_columns(table, args.family or "normal", args.data, chosen=bool(args.column))
    return table


def _components(given: list[str] | None, draws: Draws) -> dict[str, list[int]] | None:
    """Axes count from 1 on the command line."""
    found = {}
    for text in given or ():
        name, _, axes = text.partition(":")
        count = draws.values[_checks.choice("--component", name, draws.values)].ndim - 2
        numbers = (axes or "1").split(",")
        if not all(number.isdecimal() and 1 <= int(number) <= count for number in numbers):
            raise ValueError(f"--component {text}: the axes count from 1, and {name} has {count}")
        found[name] = [int(number) - 1 for number in numbers]
    return found or None


def _relabel_draws(draws: Draws, data: Table | None, targets: list[str], args: Namespace) -> None:
    raw, family = draws.sampler | draws.values, args.family or "normal"
    names = {role: variable or None for role, variable in args.name or ()}
    components = _components(args.component, draws)
    y = None if data is None else data.values
    with speaking_of_options():
        roles = find_roles(raw, names, family)
        allocations = roles.get("allocations")
        if allocations is None:
            refuse_options(args, ["base"], "describes allocations, and the draws have none")
            if data is None:
                refuse_options(args, ["labels"], "needs --data, as the draws have no allocations")
        base = (
            int(allocations is None or raw[allocations].all()) if args.base is None else args.base
        )
        new, result, membership = fm.relabel.draws(
            raw,
            y,
            family=family,
            names=names,
            components=components,
            base=base,
            rng=args.seed or 0,
            full_output=True,
            **_method(args),
        )
    changed = {name: new[name] for name in draws.values if new[name] is not raw[name]}
    shown = {name: values for name, values in changed.items() if name != allocations}
    # Labels in the output count as the files' own allocations or, failing those, their columns do.
    first = base if allocations else draws.first_index[next(iter(shown))]

    report = _draws.start_report(draws)
    _describe(report, result, list(changed), roles, first)
    if shown:
        _draws.add_results(report, draws, shown, {}, args.interval)

    def out(path: str) -> None:
        if draws.format != "stan":
            write_draws_table(path, changed, draws)
            return
        write_stan_csv(targets, changed, draws)
        if len(targets) > 1:
            tell("note", f"the chains are in {', '.join(targets)}")

    def plot(path: str) -> None:
        vectors = [name for name in shown if shown[name].ndim == 3]
        if not vectors:
            raise ValueError("no variable has one number for each component")
        name = next(
            (n for n in (args.by, roles.get("mean"), roles.get("rate")) if n in vectors), None
        )
        figure = fm.diagnostics.plot_relabelling(raw, new, name=name or vectors[0])
        save_figure(path, _draws.renumber_legend(figure, "", first))

    def labels(path: str) -> None:
        write_labels(path, membership.argmax(axis=1), membership, data=data, base=first)

    writers = {
        "out": out,
        "export": lambda path: write_draws_table(path, changed, draws),
        "labels": labels,
        "plot": plot,
        "trace": lambda path: _draws.save_trace(path, draws, shown),
    }
    deliver(args, writers, lambda: report.render(args.json))


def _describe(
    report: Report, result: Any, permuted: list[str], roles: dict[str, Any], base: int
) -> None:
    tied = "" if result.tied_share is None else f", and {result.tied_share:.1%} were tied"
    moved = (result.permutations != range(result.k)).any(axis=-1).mean()
    read_as = ", ".join(f"{name} as the {role}" for role, name in roles.items() if name)
    report.add(
        f"Relabelled {result.k} components by {result.method}: {moved:.1%} of the draws got new "
        f"labels; {result.switched_share:.1%} had switched since the one before{tied}.",
        f"Permuted {', '.join(permuted)}." + f" Read {read_as}." * bool(read_as),
        relabelling={
            "method": result.method,
            "k": result.k,
            "switched_share": result.switched_share,
            "tied_share": result.tied_share,
            "permuted": permuted,
            "roles": roles,
            "base": base,
        },
    )
