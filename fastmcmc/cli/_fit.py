"""The commands that sample a model: mixture, hmm and potts."""

import os
import secrets
from argparse import Namespace
from inspect import signature
from typing import Any

from fastmcmc._errors import Interrupted
from fastmcmc.cli._inputs import Observations, read_pixels, read_rows
from fastmcmc.cli._messages import speaking_of_options
from fastmcmc.cli._outputs import check_fit_path, check_outputs, option_name, refuse_options, suffix
from fastmcmc.cli._results import deliver_fit
from fastmcmc.cli._values import setting
from fastmcmc.families._base import BY_NAME
from fastmcmc.models._hmm import HMM
from fastmcmc.models._jump import ReversibleJumpMixture
from fastmcmc.models._mixture import Mixture
from fastmcmc.models._potts import HiddenPotts

# The options that belong to one family, and so choose it.
IMPLIED = {
    "covariate": "regression",
    "order": "autoregression",
    "trials": "binomial",
    "df": "student-t",
}
JUMP_OPTIONS = ("max_k", "k_prior", "common_means")
# k mixes far more slowly than the parameters of a fixed k.
JUMP_SWEEPS = 20_000


def run(args: Namespace) -> None:
    family = _family_name(args)
    _check_options(args, family)
    image = args.command == "potts"
    layers = [args.mask, args.trials, *(args.covariate or ())] if image else []
    check_fit_path("--out", args.out)
    check_fit_path("--checkpoint", args.checkpoint)
    check_outputs(args, [args.file, *filter(None, layers)])
    data = (read_pixels if image else read_rows)(args, family)
    if data.volume and args.segmentation and suffix(args.segmentation) in (".png", ".csv"):
        raise ValueError("--segmentation of a volume must end in .tif or .npy")
    try:
        with speaking_of_options():
            fit = _model(args, data).sample(data.y, **data.design, **_sampling(args))
    except Interrupted as stop:
        raise KeyboardInterrupt(_keep(stop.posterior, args)) from None
    deliver_fit(fit, args, data.tables)


def _given(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def _family_name(args: Namespace) -> str | None:
    """None leaves it to the shape of the data."""
    family, reason = args.family, f"--family {args.family}"
    for option in _given(args, *IMPLIED):
        if family not in (None, IMPLIED[option]):
            raise ValueError(f"--{option} is for the {IMPLIED[option]} family, not with {reason}")
        if family is None:
            family, reason = IMPLIED[option], f"--{option}"
    for option in ("covariate", "trials"):
        if family == IMPLIED[option] and getattr(args, option) is None:
            raise ValueError(f"the {family} family needs --{option}")
    return family


def _check_options(args: Namespace, family: str | None) -> None:
    if args.k != "auto":
        refuse_options(args, (*JUMP_OPTIONS, "given"), "needs -k auto")
    elif args.command != "mixture" or family not in (None, "normal") or (args.column or [])[1:]:
        raise ValueError("-k auto is for a normal mixture of one column; give a number instead")
    else:
        refuse_options(args, ("method", "fixed", "pivot", "common_variance"), "needs a fixed -k")
    if args.command == "mixture" and family != "autoregression":
        refuse_options(args, ("sequence", "lengths"), "is for hmm, or for an autoregression")
    if args.no_relabel:
        refuse_options(args, ("pivot",), "has no use with --no-relabel")
    if args.labels is None:
        refuse_options(args, ("keep",), "needs --labels")


def _family(args: Namespace, data: Observations) -> Any:
    kind = BY_NAME[data.family]
    known = list(signature(kind).parameters)
    settings = _given(args, "order", "df", "common_variance", "intercept")
    for name in settings.keys() - known:
        option = "--no-intercept" if name == "intercept" else option_name(name)
        raise ValueError(f"{option} does not apply to the {data.family} family")
    if data.trials is not None:
        settings["trials"] = data.trials
    for name, value in args.prior or ():
        if (name := name.replace("-", "_")) not in known:
            raise ValueError(f"--prior {name}: the {data.family} family has {', '.join(known)}")
        if name in settings:
            raise ValueError(f"--prior {name} is given twice")
        settings[name] = setting(value)
    return kind(**settings)


def _model(args: Namespace, data: Observations) -> Any:
    options = {"family": _family(args, data), **_given(args, "concentration", "method")}
    if args.k == "auto":
        return ReversibleJumpMixture(**options, **_given(args, *JUMP_OPTIONS))
    options["fixed"] = {name: setting(value) for name, value in args.fixed or ()}
    if args.command == "mixture":
        return Mixture(args.k, **options)
    if args.command == "hmm":
        return HMM(args.k, **options, **_given(args, "transition_prior", "initial"))
    options["neighbours"] = 6 if data.volume else 4
    options |= _given(args, "beta", "beta_bounds", "neighbours", "boundary")
    if (options["neighbours"] == 6) != data.volume:
        raise ValueError("--neighbours must be 4, 8 or 12 for an image, and 6 for a volume")
    return HiddenPotts(args.k, **options)


def _sampling(args: Namespace) -> dict[str, Any]:
    options: dict[str, Any] = (
        {"draws": JUMP_SWEEPS, "burn": JUMP_SWEEPS} if args.k == "auto" else {}
    )
    options |= _given(args, "draws", "burn", "thin", "chains", "threads", "pivot", "checkpoint")
    options |= _given(args, "progress", "keep_allocations")
    options["relabel"] = None if args.no_relabel else "auto"
    resuming = args.checkpoint is not None and os.path.exists(args.checkpoint)
    # A seed of 32 bits is short to type, and survives every JSON parser.
    options["rng"] = secrets.randbits(32) if args.seed is None and not resuming else args.seed
    return options


def _keep(fit: Any, args: Namespace) -> str:
    """Saves what Ctrl-C left, and says where."""
    done = f"{fit.draws:,} draws per chain were finished"
    # A run without draws must not replace an earlier fit.
    if args.out and (fit.draws or not os.path.exists(args.out)):
        fit.save(args.out)
        if not args.checkpoint:
            return f"{done} and are in {args.out}; to go on, add --checkpoint {args.out}"
    if args.checkpoint:
        return f"{done} and are in {args.checkpoint}; to go on, repeat the command"
    return done + ("" if args.out else "; another time, --out or --checkpoint would keep them")
