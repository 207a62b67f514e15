"""The allocations, probabilities and scores that another sampler's draws can supply."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc.relabel import _densities, _input, _methods
from fastmcmc.relabel._containers import Container, Variables
from fastmcmc.relabel._input import Chunks
from fastmcmc.relabel._result import Relabelling, label_counts
from fastmcmc.relabel._roles import Reading, family_roles
from fastmcmc.relabel._stephens import probability_totals


class ForeignRun(Reading, _methods.Run):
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
        super().__init__(container, family, names, components, base)
        self.y, self.seed = container.observed if y is None else y, seed
        self.log_posterior = self.variables.get(
            self.roles.get("log_posterior", ""), container.log_posterior
        )
        # Derived quantities would count twice in a distance, so a known family uses only its own.
        known = self.model.keys() - {"weight"}
        weight = self.model.get("weight")
        self.parameters = {
            name: _methods.components_first(
                self.variables[name], self.axes[name], len(self.draw_shape)
            )
            for name in sorted(self.axes, key=lambda name: name == weight)
            if not known or name in self.model.values() or components is not None
        }

    def _lack(self) -> str | None:
        """What keeps the classification probabilities from being computed."""
        if self.y is None:
            return "the data; pass y"
        for group in family_roles(self.family):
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
        if not callable(self.family):
            count = math.prod(self.draw_shape)
            spaced = slice(0, count, count // _densities.CHECKED_DRAWS + 1)
            _densities.require_fit(self.family, y, self._model_values(spaced))
        return y

    def _model_values(self, rows: slice) -> Variables:
        """By role, each (draw, k, ...); k is 1 for a value that the components share."""
        values, first = {}, len(self.draw_shape)
        for role, name in self.model.items():
            chunk = np.asarray(_input.take_rows(self.variables[name], first, rows), float)
            values[role] = chunk[:, None] if chunk.ndim == 1 + self._own_axes(role) else chunk
        return values

    def _log_joint(self, rows: slice) -> Floats:
        """The log of weight times density, shape (draw, k, n)."""
        y, first, count = self._checked_data, len(self.draw_shape), rows.stop - rows.start
        values = self._model_values(rows)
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
