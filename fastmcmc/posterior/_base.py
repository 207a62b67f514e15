"""Named draws from several chains, whatever sampler made them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from numpy.typing import NDArray

from fastmcmc import _checks, _saving
from fastmcmc._archive import PathLike
from fastmcmc._runner import Engine, Progress, Schedule, run
from fastmcmc._saving import saveable

if TYPE_CHECKING:
    from fastmcmc.posterior._summary import Summary

AxisLabels: TypeAlias = Mapping[str, Sequence[Sequence[str] | None]]


@saveable
class Posterior:
    """The draws of a run: ``fit[name]`` is a read-only array of shape (chain, draw, ...).

    Attributes
    ----------
    seed : int
        The root seed. Passing it as `rng` repeats the run.
    """

    def __init__(self, draws: Mapping[str, NDArray[Any]], schedule: Schedule, seed: int) -> None:
        self._draws = {name: read_only(values) for name, values in draws.items()}
        if any(values.shape[:2] != (schedule.chains, schedule.draws) for values in draws.values()):
            raise ValueError(f"the draws do not have the shape of {schedule}")
        self._schedule = schedule
        self.seed = seed

    def __init_subclass__(cls) -> None:
        saveable(cls)

    @property
    def names(self) -> list[str]:
        """The names that can be indexed."""
        return list(self._draws)

    @property
    def chains(self) -> int:
        """The number of chains."""
        return self._schedule.chains

    @property
    def draws(self) -> int:
        """The number of draws in each chain."""
        return self._schedule.draws

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self:
            raise KeyError(f"no parameter is named {name!r}; there are {', '.join(self.names)}")
        return self._draws[name]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._draws

    def __iter__(self) -> Iterator[str]:
        return iter(self._draws)

    def __repr__(self) -> str:
        size = f"{self.chains} chains of {self.draws} draws"
        return f"<{type(self).__name__}: {size} of {', '.join(self.names)}>"

    def summary(self, *, interval: float = 0.95) -> Summary:
        """Mean, sd, central interval, MCSE, bulk and tail ESS and R-hat of every parameter."""
        from fastmcmc.posterior._summary import summarise

        self._require_draws()
        return summarise(
            self._draws, interval=interval, axis_labels=self._axis_labels(), notes=self._notes()
        )

    def plot(self) -> Any:
        """Draws the fit, and returns the matplotlib Figure."""
        from fastmcmc.diagnostics import plot_trace

        self._require_draws()
        return plot_trace(self)

    def save(self, path: PathLike) -> None:
        """Writes the fit, atomically, to a file that `fastmcmc.load` opens in any later release."""
        _saving.save(self, path)

    def to_arviz(self, *, log_likelihood: bool = False) -> Any:
        """The fit as ArviZ wants it, optionally with the pointwise log-likelihood for `az.loo`."""
        from fastmcmc.posterior._arviz import to_arviz

        self._require_draws()
        return to_arviz(self, _checks.flag("log_likelihood", log_likelihood))

    def extend(
        self, draws: int, *, threads: int | None = None, progress: Progress = "auto"
    ) -> Self:
        """A new posterior with `draws` more draws per chain, equal to one longer run."""
        schedule = self._schedule.with_draws(self.draws + _checks.integer("draws", draws))
        engine = self._resume(schedule, _checks.thread_count(threads))
        fit = self._numbered_alike(run(engine, progress))
        fit._warn_of_trouble()
        return fit

    def _resume(self, schedule: Schedule, threads: int) -> Engine[Self]:
        """An engine that holds these draws and goes on from the chains' last state."""
        raise NotImplementedError

    def _numbered_alike(self, longer: Self) -> Self:
        """An extension of this fit, with any numbering of the components that the user chose."""
        return longer

    def _warn_of_trouble(self) -> None:
        """Cheap checks, made after every run."""

    def _axis_labels(self) -> AxisLabels:
        return {}

    def _notes(self) -> list[str]:
        return []

    def _require_draws(self) -> None:
        if self.draws == 0:
            raise ValueError("the run stopped before its first draw; call extend(draws) to go on")


class FinishedPosterior(Posterior):
    """Draws with no chains behind them. Each of `results` is an attribute."""

    def __init__(
        self,
        draws: Mapping[str, NDArray[Any]],
        schedule: Schedule,
        seed: int,
        results: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(draws, schedule, seed)
        self._results = dict(results or {})

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["_results"][name]
        except KeyError:
            raise AttributeError(f"this posterior has no attribute {name!r}") from None

    def _resume(self, schedule: Schedule, threads: int) -> Engine[Self]:
        raise ValueError(
            "these draws were pooled, or saved without their sampler's functions, so they cannot "
            "be extended; extend the fit that they came from"
        )


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view
