"""Running tasks on a caller's executor or Dask client, with large shared input sent sparingly."""

import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from fastmcmc import _checks

ATTEMPTS = 5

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
        self._scattered: Any = None

    def map(self, task: Callable[[Any, Any], Any], items: Sequence[Any]) -> list[Any]:
        futures = [self._submit(task, item, resend=False) for item in items]
        try:
            for _ in range(ATTEMPTS):
                results = [self._result(future) for future in futures]
                if all(results):
                    return [result[0] for result in results]
                self._scattered = None
                futures = [
                    future if result else self._submit(task, item, resend=True)
                    for future, result, item in zip(futures, results, items, strict=True)
                ]
        except BaseException:
            for future in futures:
                future.cancel()
            raise
        raise RuntimeError(f"the executor lost a task {ATTEMPTS} times; check its workers' logs")

    def _submit(self, task: Callable[[Any, Any], Any], item: Any, *, resend: bool) -> Any:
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
