"""Which of another sampler's variables is what, and which of their axes run over components."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc.relabel import _input
from fastmcmc.relabel._containers import Container, Variables

# The variable names that are taken for each role, unless the caller says otherwise.
USUAL_NAMES = {
    "mean": ("mean", "means", "mu"),
    "rate": ("rate", "rates", "lambda", "lam"),
    "sd": ("sd", "sds", "sigma"),
    "variance": ("variance", "variances", "sigma2"),
    "precision": ("precision", "precisions", "tau"),
    "covariance": ("covariance", "covariances", "cov", "Sigma"),
    "weight": ("weight", "weights", "w", "pi", "p", "theta"),
    "allocations": ("allocations", "z"),
    "log_posterior": ("log_posterior", "lp__", "lp"),
}
SPREADS = ("sd", "variance", "precision")
# One role of each tuple is needed.
FAMILY_ROLES: dict[str, list[tuple[str, ...]]] = {
    "normal": [("mean",), SPREADS],
    "poisson": [("rate",)],
    "mvnormal": [("mean",), ("covariance",)],
}
# The axes that follow the component axis.
MVNORMAL_AXES = {"mean": 1, "covariance": 2}


def family_roles(family: Any) -> list[tuple[str, ...]]:
    return [] if callable(family) else FAMILY_ROLES[_checks.choice("family", family, FAMILY_ROLES)]


def find_roles(variables: Variables, names: Any, family: Any) -> dict[str, Any]:
    """The variable of each role that has one; None where the caller says that there is none."""
    given = names if isinstance(names, Mapping) else {}
    groups = [*family_roles(family), ("weight",), ("allocations",), ("log_posterior",)]
    for role, name in given.items():
        _checks.choice("each key of names", role, [role for group in groups for role in group])
        _checks.choice(f"names[{role!r}]", name, [None, *variables])
    roles: dict[str, Any] = {}
    for group in groups:
        found = [(role, given[role]) for role in group if role in given]
        if len(found) > 1:
            raise ValueError(f"names must give only one of {', '.join(group)}")
        found = found or [
            (role, name)
            for role in group
            for name in USUAL_NAMES[role]
            if name in variables and name not in given.values()
            if role != "weight" or name.startswith("weight") or _sums_to_one(variables[name])
        ]
        if group == ("weight",) and len(found) > 1:
            # Each observation's label probabilities also sum to 1, and are often called p.
            found.sort(key=lambda pair: variables[pair[1]].ndim)
        roles.update(found[:1])
    return roles


def _sums_to_one(values: Any) -> bool:
    return values.ndim > 1 and bool(np.all(abs(values.sum(axis=-1) - 1) < 0.02))


class Reading:
    """What the variables' names and shapes say of them.

    `roles` is as from `find_roles`, and `model` its parameters alone. `axes` gives the component
    axes of each variable that has any, counted from the first after `draw_shape`.
    """

    def __init__(
        self, container: Container, family: Any, names: Any, components: Any, base: int
    ) -> None:
        self.variables, self.family, self.base = container.variables, family, base
        self.roles = find_roles(self.variables, names, family)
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

    def _own_axes(self, role: str) -> int:
        return MVNORMAL_AXES.get(role, 0) if self.family == "mvnormal" else 0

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
