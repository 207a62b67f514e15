"""The commands, their options and their help."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from fastmcmc import __version__
from fastmcmc.cli._values import count, lengths, pair, probability, seed, setting

FAMILIES = (
    "normal", "poisson", "mvnormal", "regression", "autoregression", "student-t", "scale",
    "binomial", "categorical",
)  # fmt: skip
METHODS = (
    "ecr", "ecr-iterative-1", "ecr-iterative-2", "stephens", "pra", "order", "data-based", "loss",
)  # fmt: skip

EXAMPLES = {
    "mixture": """\
  fastmcmc mixture galaxy.csv -k 3 --seed 1 --plot fit.png
  fastmcmc mixture galaxy.csv -k auto
  fastmcmc mixture faithful.csv -k 2 --family mvnormal --labels labels.csv
  fastmcmc mixture no_ethanol.csv -k 2 --column Equivalence --covariate NO""",
    "hmm": """\
  fastmcmc hmm earthquakes.csv -k 3 --column count --family poisson --out fit.npz
  fastmcmc hmm gnp_hamilton.csv -k 2 --order 2 --keep quarter --labels regimes.csv
  fastmcmc hmm visits.csv -k 2 --sequence patient --column score""",
    "potts": """\
  fastmcmc potts scan.png -k 3 --segmentation classes.png
  fastmcmc potts scan.png -k 3 --mask brain.png --beta 1.2 --plot fit.png""",
    "relabel": """\
  fastmcmc relabel chain_1.csv chain_2.csv --data galaxy.csv --out relabelled.csv
  fastmcmc relabel CODAindex.txt --out relabelled.csv --plot switching.png
  fastmcmc relabel fit.npz --method stephens --out stephens.npz""",
    "summary": """\
  fastmcmc summary fit.npz --interval 0.9 --trace trace.png
  fastmcmc summary chain_1.csv chain_2.csv --parameter mu --json""",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=layout, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def _print_message(self, message: str, file: Any = None) -> None:
        print(message, end="", file=sys.stdout)


class Names(argparse.Action):
    """Takes one name or several. If no FILE is left over, the last of several was the file."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        names = [*(getattr(namespace, self.dest) or ()), *values]
        setattr(namespace, self.dest, names)
        if len(values) > 1:
            namespace.swallowed = (names, len(names) - 1)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    args, unknown = _build_parser().parse_known_args(argv)
    advice = f"(see fastmcmc {args.command} --help)"
    if unknown:
        raise ValueError(f"unrecognised arguments: {' '.join(unknown)} {advice}")
    if getattr(args, "file", "") is None:
        if not hasattr(args, "swallowed"):
            raise ValueError(f"FILE is missing {advice}")
        names, place = args.swallowed
        args.file = names.pop(place)
    return args


def _build_parser() -> Parser:
    examples = "\n".join(lines.partition("\n")[0] for lines in EXAMPLES.values())
    parser = Parser(
        prog="fastmcmc",
        description="Bayesian mixtures, hidden Markov models and image segmentation by MCMC,\n"
        "with label switching solved.",
        epilog=f"examples:\n{examples}\n\n`fastmcmc COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"fastmcmc {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for name, define, module, inputs, purpose in (
        ("mixture", _mixture, "_fit", "FILE -k K", "cluster the rows of a table"),
        ("hmm", _hmm, "_fit", "FILE -k K", "find the regimes of a time series"),
        ("potts", _potts, "_fit", "IMAGE -k K", "segment an image"),
        ("relabel", _relabel, "_relabel", "DRAWS...", "undo label switching in a sampler's draws"),
        ("summary", _summary, "_summary", "FIT | DRAWS...", "report on a saved fit, or on draws"),
    ):
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose.capitalize()}.\n\nexamples:\n{EXAMPLES[name]}",
            prog=f"fastmcmc {name}",
            usage=f"%(prog)s {inputs} [options]",
        )
        command.set_defaults(module=module)
        define(command)
    return parser


def _mixture(parser: Parser) -> None:
    add = _model(parser, "number of components, or auto to infer it by reversible jump", FAMILIES)
    add("--concentration", type=float, metavar="A", help="of the weights' Dirichlet prior (1)")
    add("--method", choices=("gibbs", "metropolis"), help="the sampler (gibbs)")
    add = parser.add_argument_group("with -k auto").add_argument
    add("--max-k", type=int, metavar="K", help="the largest k (30)")
    add("--k-prior", choices=("uniform", "poisson"), help="the prior on k (uniform)")
    add("--common-means", action="store_true", default=None, help="let components share a mean")
    add("--given", type=int, metavar="K", help="report the components for this k (the likeliest)")
    _columns(parser)
    _sampling(parser)
    _fit_outputs(parser, image=False)
    _layout(parser, "layout of the table")


def _hmm(parser: Parser) -> None:
    add = _model(parser, "number of states", FAMILIES)
    add("--transition-prior", type=setting, metavar="P", help="persistent (default), flat, or a "
        "matrix of concentrations such as [[9,1],[1,9]]")  # fmt: skip
    add("--initial", type=setting, metavar="LAW", help="stationary (default), uniform, or a "
        "vector such as [1,0]")  # fmt: skip
    add("--method", choices=("ffbs", "single-site"), help="the sampler (ffbs)")
    _columns(parser)
    _sampling(parser)
    _fit_outputs(parser, image=False)
    _layout(parser, "layout of the table")


def _potts(parser: Parser) -> None:
    add = _model(parser, "number of classes", tuple(f for f in FAMILIES if f != "autoregression"))
    add("--beta", type=setting, help="how strongly neighbours agree: a number, pseudolikelihood "
        "(default; quick and approximate) or path-sampling")  # fmt: skip
    add("--beta-bounds", type=float, nargs=2, metavar=("LOW", "HIGH"), help="its prior range (0 2)")
    add("--neighbours", type=int, metavar="N", help="4 (default), 8 or 12; 6 in a volume")
    add("--boundary", choices=("free", "periodic"), help="at the image's edges (free)")
    add("--method", choices=("gibbs", "swendsen-wang"), help="the sampler (gibbs)")
    add = parser.add_argument_group("data").add_argument
    add("file", metavar="IMAGE", help="PNG, TIFF, JPEG, .npy or a CSV grid; - is standard input")
    add("--mask", metavar="IMAGE", help="only pixels that are not zero here take part")
    add("--covariate", action="append", metavar="IMAGE", help="for regression; repeatable")
    add("--trials", metavar="N|IMAGE", help="for binomial counts")
    _sampling(parser)
    _fit_outputs(parser, image=True)
    _layout(parser, "layout of a CSV grid")


def _relabel(parser: Parser) -> None:
    parser.add_argument("files", nargs="+", metavar="DRAWS", help="Stan CSV files, a CODA index "
                        "or folder, tables with a row per draw, or a saved fit")  # fmt: skip
    add = parser.add_argument_group("method").add_argument
    add("--method", choices=METHODS, default="ecr", metavar="NAME", help=_one_of(METHODS, "ecr"))
    add("--pivot", choices=("map", "likelihood", "mode"), help="the draw that ecr and pra match")
    add("--by", metavar="VARIABLE", help="the variable that order sorts on")
    add("--seed", type=seed, metavar="N", help="for drawing allocations (0, or a fit's own)")
    add = parser.add_argument_group("another sampler's model").add_argument
    add("--data", metavar="FILE", help="the observations; needed if the draws have no allocations")
    add("--column", action="extend", nargs="+", metavar="NAME", help="of --data")
    add("--family", choices=("normal", "poisson", "mvnormal"), help="of the components (normal)")
    add("--name", action="append", type=pair, metavar="ROLE=VARIABLE", help="which variable is "
        "the weight, mean, sd, variance, precision, rate, covariance, allocations or "
        "log_posterior, if its name does not say; weight= means equal weights")  # fmt: skip
    add("--component", action="append", metavar="VARIABLE[:AXES]", help="another variable to "
        "permute, such as slope or P:1,2; repeatable (all with an axis of k)")  # fmt: skip
    add("--base", type=int, choices=(0, 1), help="the allocations' first label (1 unless 0 occurs)")
    add = _outputs(parser, "one parameter before and after; of a saved fit, the fit")
    add("--out", metavar="FILE", help="the relabelled draws: Stan CSV as FILE_1, FILE_2, ... for "
        "several chains, a fit as a fit, and anything else as a CSV table")  # fmt: skip
    _layout(parser, "layout of --data")
    _layout(parser, "layout of a table of draws", "draws-")


def _summary(parser: Parser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FIT | DRAWS", help="from --out or --checkpoint; or Stan "
        "CSV files, a CODA index or folder, or tables with a row per draw")  # fmt: skip
    add("--parameter", action="append", metavar="NAME", help="of DRAWS, only this; repeatable")
    add("--given", type=int, metavar="K", help="of a fit with -k auto, the components for this k")
    add = _outputs(parser, "a picture of the fit")
    add("--segmentation", metavar="IMAGE", help="of an image's fit, the labels as an image")
    _layout(parser, "layout of a table of draws")


def _model(parser: Parser, k: str, families: tuple[str, ...]) -> Any:
    add = parser.add_argument_group("model").add_argument
    add("-k", required=True, type=count, help=k)
    add("--family", choices=families, metavar="NAME", help=_one_of(families, "normal, or what the "
        "other options imply"))  # fmt: skip
    if "autoregression" in families:
        add("--order", type=int, metavar="N", help="lags of an autoregression")
    add("--df", type=float, metavar="N", help="degrees of freedom of student-t (4)")
    add("--common-variance", action="store_true", default=None, help="one variance for all")
    add("--no-intercept", dest="intercept", action="store_false", default=None,
        help="a regression through the origin")  # fmt: skip
    add("--prior", action="append", type=pair, metavar="NAME=VALUE",
        help="a setting of the family, such as prior_mean=0; repeatable")  # fmt: skip
    add("--fixed", action="append", type=pair, metavar="NAME=VALUE",
        help="hold a parameter constant, such as variance=[1,1]; repeatable")  # fmt: skip
    return add


def _columns(parser: Parser) -> None:
    group = parser.add_argument_group("data", "A column is given by name, or by number from 1.")
    add = group.add_argument
    add(
        "file", metavar="FILE", help="a text table or an xlsx workbook; - is standard input"
    ).required = False
    repeated: dict[str, Any] = {"action": Names, "nargs": "+", "metavar": "NAME"}
    add("--column", **repeated, help="what to fit (the columns of numbers that have no other use)")
    add("--covariate", **repeated, help="predictors, for regression")
    add("--trials", metavar="N|NAME", help="for binomial counts: a number, or a column's name")
    add("--keep", **repeated, help="columns to copy into --labels, such as an id or a date")
    add = group.add_mutually_exclusive_group().add_argument
    add("--sequence", metavar="NAME", help="a column of ids that tells several series apart")
    add("--lengths", type=lengths, metavar="N,N,...", help="or the lengths of those series")


def _sampling(parser: Parser) -> None:
    add = parser.add_argument_group("sampling").add_argument
    auto = "; 20000 with -k auto" * parser.prog.endswith("mixture")
    add("--draws", type=int, metavar="N", help=f"kept in each chain (1000{auto})")
    add("--burn", type=int, metavar="N", help=f"sweeps to discard first (1000{auto})")
    add("--thin", type=int, metavar="N", help="sweeps for each draw (1)")
    add("--chains", type=int, metavar="N", help="independent chains (4)")
    add("--seed", type=seed, metavar="N", help="repeats a run (random, and reported)")
    add("--threads", type=int, metavar="N", help="the draws do not depend on it (every core)")
    add("--pivot", choices=("map", "mode"), help="the allocation that draws are relabelled towards")
    add("--no-relabel", action="store_true", help="leave the labels as they are sampled")
    add("--keep-allocations", action="store_true", help="store every draw's labels in --out")
    add("--checkpoint", metavar="FIT", help="keep the run here; repeating the command resumes it")
    add("--progress", action=argparse.BooleanOptionalAction, default="auto",
        help="a progress bar (on long runs in a terminal)")  # fmt: skip


def _outputs(parser: Parser, picture: str) -> Any:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the report as JSON")
    add("--interval", type=probability, default=0.95, metavar="P", help="of the intervals (0.95)")
    add("--plot", metavar="PNG", help=f"{picture}; also .pdf, .svg or .jpg")
    add("--trace", metavar="PNG", help="a picture of the chains")
    add("--labels", metavar="CSV", help="each observation's label and membership probabilities")
    add("--export", metavar="CSV", help="the draws, as one table")
    return add


def _fit_outputs(parser: Parser, *, image: bool) -> None:
    add = _outputs(parser, "a picture of the fit")
    if image:
        add("--segmentation", metavar="IMAGE", help="the labels as .png, .tif, .npy or .csv")
    add("--out", metavar="FIT", help="the whole fit, for `fastmcmc summary` or fastmcmc.load")


def _layout(parser: Parser, title: str, prefix: str = "") -> None:
    group = parser.add_argument_group(title, "Needed only where the file is ambiguous.")

    def add(name: str, text: str, **options: Any) -> None:
        # The second set of `relabel` is described once, rather than option by option.
        group.add_argument(
            f"--{prefix}{name}", help=argparse.SUPPRESS if prefix else text, **options
        )

    if prefix:
        group.description = f"The same options, as --{prefix}delimiter, --{prefix}column and so on."
        add("column", "", action="append")
    add("delimiter", "a character, comma, semicolon, tab, space, single-space or none", metavar="C")
    add("decimal", "the decimal mark, . or ,", metavar="C")
    add("encoding", "such as utf-8, utf-16 or cp1252", metavar="NAME")
    add("header", "the table starts with column names", action="store_true", default=None)
    dest = f"{prefix}header".replace("-", "_")
    add("no-header", "it does not", action="store_false", default=None, dest=dest)
    add("skip-rows", "lines above the table and its header", type=int, metavar="N")
    add("skip-footer", "lines below the table", type=int, metavar="N")
    add("missing", "a spelling of a missing value; repeatable", action="append", metavar="TEXT")
    add("sheet", "of a workbook, by name or number", metavar="NAME")


def _one_of(names: tuple[str, ...], default: str) -> str:
    return f"{', '.join(names[:-1])} or {names[-1]} ({default})"
