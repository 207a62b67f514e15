"""The summary command."""

from argparse import Namespace

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.cli import _draws
from fastmcmc.cli._outputs import check_outputs, deliver, refuse_options
from fastmcmc.cli._results import check_options, deliver_fit, load_fit
from fastmcmc.io import write_draws_table
from fastmcmc.relabel._roles import find_roles


def run(args: Namespace) -> None:
    check_outputs(args, args.files)
    if (fit := load_fit(args.files)) is not None:
        refuse_options(args, ["parameter", *_draws.LAYOUT_OPTIONS], "does not apply to a saved fit")
        check_options(fit, args)
        deliver_fit(fit, args)
        return
    refuse_options(args, ["given", "labels", "segmentation"], "needs a fit saved by --out")
    draws = _draws.read(args)
    check_outputs(args, draws.paths)
    names = [_checks.choice("--parameter", name, draws.values) for name in args.parameter or ()]
    values = {name: draws.values[name] for name in names} or draws.values
    report = _draws.start_report(draws)
    _draws.add_results(report, draws, values, _component_axes(values), args.interval)

    def trace(path: str) -> None:
        _draws.save_trace(path, draws, values)

    def export(path: str) -> None:
        write_draws_table(path, values, None if names else draws)

    writers = {"export": export, "plot": trace, "trace": trace}
    deliver(args, writers, lambda: report.render(args.json))


def _component_axes(values: dict[str, Floats]) -> dict[str, int]:
    """If the names are those of a mixture, the verdict looks for label switching too."""
    roles = find_roles(values, None, "normal") | find_roles(values, None, "poisson")
    if "weight" not in roles or not roles.keys() & {"mean", "rate"}:
        return {}
    shape = values[roles["weight"]].shape
    names = [name for role, name in roles.items() if role != "allocations"]
    return {name: 1 for name in names if len(shape) == 3 and values[name].shape == shape}
