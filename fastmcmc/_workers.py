"""Running tasks on a caller's executor or Dask client, with large shared input sent sparingly."""

import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from fastmcmc import _checks

ATTEMPTS = 20

# In a worker: the shared input of the latest run, by its token.
_held: dict[str, Any] = {}


class Workers:
    """`map(task, items)` gives `task(shared, item)` for each item, in order.

    Tasks are top-level functions without side effects, so one that was lost can be run again.
    """

    def __init__(self, executor: Any, shared: Any) -> None:
        if not callable(getattr(executor, "submit", None)):
            raise TypeError(
                "executor must be a concurrent.futures.Executor or a Dask Client, "
                f"got {_checks.show(executor)}"
            )
        self._executor, self._shared = executor, shared
        self._is_dask = hasattr(executor, "scatter")
        self._token = uuid.uuid4().hex
        self._sent = False
        self._scattered: Any = None

    def map(self, task: Callable[[Any, Any], Any], items: Sequence[Any]) -> list[Any]:
        results: dict[int, Any] = {}
        waiting = list(range(len(items)))
        # Few copies of the shared input travel at first; more do if workers keep missing it.
        for copies in (0 if self._sent else 1, *(2**attempt for attempt in range(ATTEMPTS))):
            futures = [
                self._submit(task, items[i], turn < copies) for turn, i in enumerate(waiting)
            ]
            try:
                for index, future in zip(waiting, futures, strict=True):
                    results.update((index, value) for value in self._result(future))
            except BaseException:
                for future in futures:
                    future.cancel()
                raise
            self._sent = True
            waiting = [index for index in waiting if index not in results]
            if not waiting:
                return [results[index] for index in range(len(items))]
            self._scattered = None
        raise RuntimeError("the executor keeps losing tasks; check its workers' logs")

    def _submit(self, task: Callable[[Any, Any], Any], item: Any, resend: bool) -> Any:
        if not self._is_dask:
            # A plain executor cannot address its workers, so they ask for what they lack.
            parcel = (self._shared,) if resend else None
            return self._executor.submit(_run_with_held, task, self._token, parcel, item)
        if self._scattered is None:
            self._executor.wait_for_workers(1)
            (self._scattered,) = self._executor.scatter([_Parcel(self._shared)], hash=False)
        return self._executor.submit(
            _run_with_parcel, task, self._scattered, _Parcel(item), pure=False
        )

    def _result(self, future: Any) -> tuple[Any, ...]:
        """The task's value in a tuple, which is empty if the worker lacked the shared input."""
        try:
            return future.result()
        except CancelledError:
            if not self._is_dask:
                raise
            return ()  # the only worker that held it has died


class _Parcel:
    """Keeps Dask from looking inside a value for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _run_with_parcel(task: Callable[[Any, Any], Any], shared: _Parcel, item: _Parcel) -> tuple[Any]:
    return (task(shared.content, item.content),)


def _run_with_held(
    task: Callable[[Any, Any], Any], token: str, parcel: tuple[Any] | None, item: Any
) -> tuple[Any, ...]:
    if parcel:
        _held.clear()
        _held[token] = parcel
    parcel = parcel or _held.get(token)
    return (task(parcel[0], item),) if parcel else ()
