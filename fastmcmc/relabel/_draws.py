"""Another sampler's whole output, relabelled in one call."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels, Seed
from fastmcmc.relabel import _densities, _input, _methods
from fastmcmc.relabel._containers import Container, Variables, unpack
from fastmcmc.relabel._densities import LogDensity
from fastmcmc.relabel._input import Chunks
from fastmcmc.relabel._parameters import Loss
from fastmcmc.relabel._result import Relabelling, label_counts
from fastmcmc.relabel._stephens import probability_totals


class Relabelled(NamedTuple):
    """What `draws` returns with ``full_output=True``."""

    draws: Any
    relabelling: Relabelling
    membership: Floats | None
    """Shape (n, k); None if there were neither allocations nor data."""


def draws(
    draws: Any,
    y: ArrayLike | None = None,
    *,
    family: str | LogDensity = "normal",
    method: str = "ecr",
    names: Mapping[str, str | None] | Sequence[str] | None = None,
    components: Sequence[str] | Mapping[str, int | Sequence[int]] | None = None,
    pivot: str | ArrayLike = "auto",
    by: str | None = None,
    loss: Loss | None = None,
    base: int = 0,
    rng: Seed = None,
    full_output: bool = False,
) -> Any:
    """Relabels a mixture's draws, with or without allocations, and returns the same kind of object.

    Where a method needs allocations and the draws have none, they are drawn from the parameters and
    the data. The components end up in order of their first parameter's mean, unless `by` or an
    array `pivot` sets their order.

    Parameters
    ----------
    draws : dict, ArviZ object, sequence of arrays or array
        Variables of shape (draw, ...) or (chain, draw, ...). One array is (..., k, j), with a
        variable in each column.
    y : array_like, optional
        The data; by default an ArviZ object's one observed variable. NaN is a missing value.
    family : {"normal", "poisson", "mvnormal"} or callable
        ``family(y, chunk)`` takes a dict of the variables for some draws, each (draw, ...), and
        gives the components' log-densities, without the weights, as (draw, n, k).
    method : str
        "ecr", "ecr-iterative-1", "ecr-iterative-2", "stephens", "pra", "order", "data-based" or
        "loss".
    names : dict or sequence, optional
        The variable that has each role, as in ``{"mean": "loc"}``, if the usual names do not show
        it. The roles are weight, mean, sd or variance or precision, rate, covariance, allocations
        and log_posterior. ``{"weight": None}`` means equal weights. For arrays, their names.
    components : sequence or dict, optional
        The other variables to permute, along their first axis after the draw axes, or
        ``{name: axes}`` counted from there. By default, all that have one axis of length k.
    pivot : {"auto", "map", "likelihood", "mode"} or array_like
        For ECR and PRA. "auto" is the first possible of "likelihood", "map" and "mode".
    by : str, optional
        The variable that "order" sorts on.
    loss : callable, optional
        As for `minimise_loss`.
    base : {0, 1}
        The first label of the allocations.
    rng : optional
        Draws the allocations, and shuffles empty components.
    full_output : bool
        Return a `Relabelled`, which adds the permutations and the membership probabilities.
    """
    full_output, seed = _checks.flag("full_output", full_output), _checks.root_seed(rng)
    container = unpack(draws, names)
    if (
        names is not None
        and not isinstance(names, Mapping)
        and not isinstance(draws, Sequence | np.ndarray)
    ):
        raise TypeError(f"names must be a dict such as {{'mean': 'mu'}}, got {_checks.show(names)}")
    run = _ForeignRun(container, y, family, names, components, _input.label_base(base), seed)
    result = _methods.find(run, method, pivot=pivot, by=by, loss=loss, seed=seed)

    variables, first = container.variables, len(run.draw_shape)
    changed = {
        name: result.apply(variables[name], axes=[first + axis for axis in axes])
        for name, axes in run.axes.items()
    }
    if name := run.roles.get("allocations"):
        z = variables[name]
        wide_enough = (
            np.promote_types(z.dtype, np.uint8) if z.dtype == bool or run.k > 127 else z.dtype
        )
        changed[name] = result.apply_allocations(z, base=base, out=np.empty(z.shape, wide_enough))
    relabelled = container.rebuild(changed)
    return Relabelled(relabelled, result, run.membership(result)) if full_output else relabelled


class _ForeignRun(_methods.Run):
    def __init__(
        self,
        container: Container,
        y: Any,
        family: Any,
        names: Any,
        components: Any,
        base: int,
        seed: int,
    ) -> None:
        self.variables, self.family, self.base, self.seed = container.variables, family, base, seed
        self.y = container.observed if y is None else y
        self.roles = _densities.find_roles(self.variables, names, family)
        self.log_posterior = self.variables.get(
            self.roles.get("log_posterior", ""), container.log_posterior
        )
        self.model = {
            role: name
            for role, name in self.roles.items()
            if name is not None and role not in ("allocations", "log_posterior")
        }
        self.draw_shape = self._find_draw_shape(container, components)
        first = len(self.draw_shape)
        self.axes: dict[str, tuple[int, ...]] = {
            name: (0,) for role, name in self.model.items() if self._varies(role)
        }
        if components is not None:
            self.axes |= _input.component_axes(components, self.variables, first)
        self.k = self._find_k()
        if components is None:
            self.axes |= self._guess_axes(container.dimensions)
        for name, axes in self.axes.items():
            shape = self.variables[name].shape
            if shape[:first] != self.draw_shape or any(shape[first + a] != self.k for a in axes):
                raise ValueError(
                    f"{name} has shape {shape}, but the draws have shape {self.draw_shape} and "
                    f"there are {self.k} components"
                )
        # Derived quantities would count twice in a distance, so a known family uses only its own.
        known = self.model.keys() - {"weight"}
        weight = self.model.get("weight")
        self.parameters = {
            name: _methods.components_first(self.variables[name], self.axes[name], first)
            for name in sorted(self.axes, key=lambda name: name == weight)
            if not known or name in self.model.values() or components is not None
        }

    def _own_axes(self, role: str) -> int:
        return _densities.MVNORMAL_AXES.get(role, 0) if self.family == "mvnormal" else 0

    def _varies(self, role: str) -> bool:
        """Whether the components have their own values of it."""
        name, first = self.model[role], len(self.draw_shape)
        shape = self.variables[name].shape
        extra = len(shape) - first - self._own_axes(role)
        if shape[:first] != self.draw_shape or extra not in (0, 1):
            raise ValueError(
                f"{name} has shape {shape}, which is not that of a {role} for draws of shape "
                f"{self.draw_shape}; check family and names"
            )
        return extra == 1 and (shape[first] > 1 or role in ("weight", "mean", "rate"))

    def _find_draw_shape(self, container: Container, components: Any) -> tuple[int, ...]:
        for role in ("allocations", "weight", "mean", "rate"):
            if name := self.roles.get(role):
                axes = ["n" if role == "allocations" else "k", *["d"] * self._own_axes(role)]
                return _input.draw_array(name, self.variables[name], *axes).shape[: -len(axes)]
        listed = (
            self.variables
            if components is None
            else _input.component_axes(components, self.variables, 0)
        )
        shapes = {self.variables[name].shape for name in listed}
        if container.dimensions and shapes:
            return shapes.pop()[:2]
        if len(shapes) == 1 and len(next(iter(shapes))) in (2, 3):
            return shapes.pop()[:-1]
        raise ValueError(
            f"none of the variables {list(self.variables)} is known to be the allocations, "
            "weights, means or rates; say which is with names=, as in names={'weight': 'w'}"
        )

    def _find_k(self) -> int:
        first = len(self.draw_shape)
        for known, axes in self.axes.items():
            return _checks.component_count(self.variables[known].shape[first + axes[0]])
        if name := self.roles.get("allocations"):
            lengths = {
                v.shape[first]
                for key, v in self.variables.items()
                if key != name and v.ndim > first
            }
            used = _input.label_chunks(self.variables[name], None, self.base, name=name).k
            if not lengths or used in lengths:
                return used
        raise ValueError(
            "the number of components is unclear; name the variables that have a component axis "
            "with components="
        )

    def _guess_axes(self, dimensions: dict[str, list[str]]) -> dict[str, tuple[int, ...]]:
        first = len(self.draw_shape)
        guessed: dict[str, tuple[int, ...]] = {}
        named = {dimensions[name][0] for name in self.axes if dimensions}
        for name, values in self.variables.items():
            if name in self.roles.values() or values.shape[:first] != self.draw_shape:
                continue
            axes = [axis for axis, size in enumerate(values.shape[first:]) if size == self.k]
            if any("_dim_" not in dimension for dimension in named):
                # An axis that was given another name is something else.
                own = dimensions[name]
                axes = [axis for axis in axes if own[axis] in named or "_dim_" in own[axis]]
            if len(axes) > 1 and self.k > 1:
                raise ValueError(
                    f"{name} has several axes of length k = {self.k}; list the variables to "
                    f"permute and their axes, as in components={{{name!r}: (0, 1)}}"
                )
            if axes:
                guessed[name] = (axes[0],)
        return guessed

    def _lack(self) -> str | None:
        """What keeps the classification probabilities from being computed."""
        if self.y is None:
            return "the data; pass y"
        for group in _densities.family_roles(self.family):
            if not self.model.keys() & group:
                return (
                    f"the {self.family} family's {' or '.join(group)}; set family=, or say which "
                    f"of {list(self.variables)} it is with names={{{group[0]!r}: ...}}"
                )
        if "weight" not in self.roles:
            return (
                f"the weights; say which of {list(self.variables)} they are with "
                "names={'weight': ...}, or pass names={'weight': None} for equal weights"
            )
        return None

    @cached_property
    def _checked_data(self) -> Floats:
        if lack := self._lack():
            raise ValueError(f"this method or pivot needs {lack}")
        for role, name in self.model.items():
            _densities.check_values(role, name, self.variables[name])
        dimension = self.variables[self.model["mean"]].shape[-1] if "mean" in self.model else 1
        y = _densities.check_data(self.family, self.y, dimension)
        if (name := self.roles.get("allocations")) and self.variables[name].shape[-1] != len(y):
            raise ValueError(
                f"y has {len(y)} observations, but {name} has {self.variables[name].shape[-1]}"
            )
        return y

    def _log_joint(self, rows: slice) -> Floats:
        """The log of weight times density, shape (draw, k, n)."""
        y, first, count = self._checked_data, len(self.draw_shape), rows.stop - rows.start
        values: Variables = {}
        for role, name in self.model.items():
            chunk = np.asarray(_input.take_rows(self.variables[name], first, rows), float)
            values[role] = chunk[:, None] if chunk.ndim == 1 + self._own_axes(role) else chunk
        if callable(self.family):
            chunks = {
                name: _input.take_rows(array, first, rows)
                for name, array in self.variables.items()
                if array.shape[:first] == self.draw_shape
            }
            result = _checks.floats("the result of family", self.family(y, chunks))
            if result.shape != (count, len(y), self.k):
                raise ValueError(
                    f"family must give shape (draw, n, k) = {(count, len(y), self.k)}, "
                    f"got {result.shape}"
                )
            logs = result.transpose(0, 2, 1).copy()
        else:
            logs = _densities.log_densities(self.family, y, values)
        logs[..., np.isnan(y).reshape(len(y), -1).any(axis=1)] = 0
        if "weight" in values:
            with np.errstate(divide="ignore"):
                logs += np.log(
                    values["weight"] / values["weight"].sum(axis=1, keepdims=True).clip(1e-300)
                )[..., None]
        return logs

    def _scaled_joint(self, rows: slice) -> tuple[Floats, Floats]:
        """The joint divided by its largest value over the components, and the log of that."""
        logs = self._log_joint(rows)
        top = logs.max(axis=1, keepdims=True)
        if not np.isfinite(top).all():
            draw, _, i = np.argwhere(~np.isfinite(top))[0]
            raise ValueError(
                f"the log-density of observation {i} in draw {rows.start + draw} is "
                f"{top[draw, 0, i]}; check y, family and names"
            )
        logs -= top
        return np.exp(logs, out=logs), top

    def _read_probabilities(self, rows: slice) -> Floats:
        joint = self._scaled_joint(rows)[0]
        joint /= joint.sum(axis=1, keepdims=True)
        return np.ascontiguousarray(joint.transpose(0, 2, 1))

    def _draw_labels(self, rows: slice) -> Labels:
        return _methods.draw_labels(self._scaled_joint(rows)[0], rows.start, self.seed)

    def allocations(self) -> Chunks:
        if name := self.roles.get("allocations"):
            return _input.label_chunks(self.variables[name], self.k, self.base, name=name)
        if lack := self._lack():
            raise ValueError(
                f"this method needs allocations (names={{'allocations': ...}}), or else {lack}"
            )
        return _methods.kept_if_small(
            _methods.recomputed(self, len(self._checked_data), self._draw_labels)
        )

    def probabilities(self) -> Chunks:
        return _methods.recomputed(self, len(self._checked_data), self._read_probabilities)

    def data(self) -> Floats:
        if self.y is None:
            raise ValueError("this method needs the data; pass y")
        return self.y

    def default_pivot(self) -> str:
        return "likelihood" if not self._lack() else "mode" if self.log_posterior is None else "map"

    def score(self, pivot: str, z: Chunks | None) -> Floats:
        if pivot == "map":
            if self.log_posterior is None:
                raise ValueError(
                    "pivot='map' needs the log-posterior; pass names={'log_posterior': ...}"
                )
            return self.log_posterior
        scores = np.empty(math.prod(self.draw_shape))
        for rows in _input.row_chunks(len(scores), self.probabilities().entries_per_draw):
            if z is None:
                joint, top = self._scaled_joint(rows)
                terms = np.log(joint.sum(axis=1, keepdims=True)) + top
            else:
                terms = np.take_along_axis(self._log_joint(rows), z.read(rows)[:, None], axis=1)
            scores[rows] = terms.sum(axis=(1, 2))
        return scores.reshape(self.draw_shape)

    def membership(self, result: Relabelling) -> Floats | None:
        count = math.prod(self.draw_shape)
        if not self._lack():
            return probability_totals(self.probabilities(), result.permutations) / count
        if self.roles.get("allocations"):
            return label_counts(self.allocations(), result.permutations) / count
        return None
