"""What the families share. A family's fields are the settings of its C counterpart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc._saving import saveable

BY_NAME: dict[str, type["Family"]] = {}


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """The base of all families. A hyperparameter left at None takes a default from the data."""

    name: ClassVar[str]
    _discrete: ClassVar[bool] = False
    # Fields that must be positive, checked at once so that the error points at the right line.
    _positive: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        saveable(cls)
        if "name" in vars(cls):
            BY_NAME.setdefault(cls.name, cls)

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(field.default, bool):
                value = _checks.flag(field.name, value)
            elif value is not None and not isinstance(field.default, str):
                array = _checks.finite(field.name, value)
                if field.name in self._positive:
                    _checks.refuse_entries(field.name, array, array <= 0, "positive")
                # Plain values, so that a family is safe from later changes and can be saved.
                value = value if type(value) is int else array.tolist()
            object.__setattr__(self, field.name, value)

    def __repr__(self) -> str:
        changed = [f for f in fields(self) if getattr(self, f.name) != f.default]
        changed.sort(key=lambda f: bool(f.kw_only))
        arguments = ", ".join(f"{f.name}={getattr(self, f.name)!r}" for f in changed)
        return f"{type(self).__name__}({arguments})"

    def _settings(self) -> dict[str, Floats]:
        """C takes only numbers, so a subclass translates any field that is a word."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: np.asarray(value, float)
            for name, value in given.items()
            if not isinstance(value, str | None)
        }

    def _resolved(self, data: Data) -> Self:
        """With whatever shapes the parameters read off the data, so that new data fit them too."""
        return self

    def _require_shape(self, name: str, shape: tuple[int, ...]) -> None:
        """C sees only how many values there are, so it would take a transposed array."""
        given, wanted = np.shape(getattr(self, name)), without_ones(shape)
        if without_ones(given) not in ((), wanted) and without_ones(given[1:]) != wanted:
            raise ValueError(
                f"{name} must be one number, or have shape {shape}, or that for each component; "
                f"got shape {given}"
            )

    def _axis_labels(self, data: Data) -> dict[str, list[Sequence[str] | None]]:
        """For a parameter, the names of the entries along each of its axes."""
        return {}

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        """Observations (n, d) with these labels.

        `design` has the covariates and lengths. Its y is the observed data when a fit is being
        replicated, and otherwise NaN.
        """
        raise NotImplementedError

    def _columns(self, parameters: Mapping[str, Floats]) -> int:
        """The number of columns of y that goes with these parameters."""
        return 1


def without_ones(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def as_family(value: Any) -> Family:
    if isinstance(value, Family) and hasattr(value, "name"):
        return value
    if isinstance(value, type) and issubclass(value, Family):
        raise TypeError(f"family must be a name or an instance; try {value.__name__}()")
    return BY_NAME[_checks.choice("family", value, sorted(BY_NAME))]()
