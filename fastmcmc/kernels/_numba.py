"""The kernels as Numba compiles them.

Each overload is called with its arguments' types, refuses the wrong ones, and returns the code to
compile. That code checks the shapes, which C cannot see, and leaves the values to C.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, register_jitable

from fastmcmc import kernels
from fastmcmc._core.base import MAX_COMPONENTS, MAX_THREADS, NO_LABEL
from fastmcmc._cpu import usable_cores
from fastmcmc.kernels._numba_calls import KernelError, c_function

Code = Callable[..., Any]
REAL = (types.Float, types.Integer, types.Boolean)
WHOLE = (types.Integer, types.Boolean)
CORES = min(usable_cores(), MAX_THREADS)
LARGEST_SEED = np.uint64(2**64 - 1)
GIBBS, SWENDSEN_WANG = (np.frombuffer(name, np.uint8) for name in (b"gibbs\0", b"swendsen-wang\0"))

# The code to compile takes its defaults from here, and has no use for annotations.
# mypy: allow-untyped-defs


def absent(kind):
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)


def require_array(name, kind, axes=None, entries=REAL):
    if not (isinstance(kind, types.Array) and isinstance(kind.dtype, entries)) or (
        axes and kind.ndim not in axes
    ):
        wanted = "numbers" if entries is REAL else "integers"
        wanted += f" with {' or '.join(map(str, axes))} axes" if axes else ""
        raise TypingError(f"{name} must be an array of {wanted}, got {kind}")


def require_scalars(wanted, noun, **kinds):
    """An argument that was left out comes as its default value, and not as a type."""
    for name, kind in kinds.items():
        if isinstance(kind, types.Type) and not isinstance(kind, wanted | types.Omitted):
            raise TypingError(f"{name} must be {noun}, got {kind}")


def packed(array, dtype):
    """In C order and of this type, with no copy if it is so already. None stays None."""


@overload(packed)
def _packed(array, dtype):
    if absent(array):
        return lambda array, dtype: None
    if array.dtype == dtype.dtype and array.aligned:
        return lambda array, dtype: np.ascontiguousarray(array)
    return lambda array, dtype: np.ascontiguousarray(array.astype(dtype))


def root_seed(rng):
    """As in `_checks`."""


@overload(root_seed)
def _root_seed(rng):
    def from_integer(rng):
        if rng < 0:
            raise KernelError("rng must be a non-negative integer, got {}", rng)
        return np.uint64(rng)

    if isinstance(rng, types.Integer):
        return from_integer
    if isinstance(rng, types.NumPyRandomGeneratorType):
        return lambda rng: rng.integers(np.uint64(0), LARGEST_SEED, None, np.uint64, True)
    if absent(rng):
        return lambda rng: np.uint64(np.random.randint(2**63 - 1))  # noqa: NPY002
    raise TypingError(f"rng must be None, an integer or a NumPy generator, got {rng}")


c_allocate = c_function("allocate")


@overload(kernels.allocate)
def allocate(log_weights, rng=None):
    require_array("log_weights", log_weights, [2])

    def code(log_weights, rng=None):
        n, k = log_weights.shape
        labels = np.empty(n, np.uint8)
        c_allocate(packed(log_weights, np.float64), n, k, root_seed(rng), None, labels)
        return labels

    return code


c_assign, c_assign_integers = c_function("assign"), c_function("assign_integers")


@overload(kernels.assign)
def assign(cost, maximize=False):
    require_array("cost", cost)
    require_scalars(types.Boolean, "True or False", maximize=maximize)
    if cost.ndim < 2 or cost.dtype == types.uint64:
        raise TypingError(f"cost must have shape (..., rows, columns) and fit int64, got {cost}")
    exact = isinstance(cost.dtype, WHOLE)
    solve, dtype = (c_assign_integers, np.int64) if exact else (c_assign, np.float64)

    def code(cost, maximize=False):
        rows, columns = cost.shape[-2:]
        chosen = np.full(cost.shape[:-1], -1, np.int64)
        if cost.size:
            count, sense = chosen.size // rows, np.intc(maximize)
            solve(packed(cost, dtype), count, rows, columns, sense, chosen, None, None, None)
        return chosen

    return code


def require_hmm(log_emission, transition, initial, lengths):
    require_array("log_emission", log_emission, [2])
    require_array("transition", transition, [2])
    require_array("initial", initial, [1])
    if not absent(lengths):
        require_array("lengths", lengths, [1], WHOLE)


@register_jitable
def hmm_input(log_emission, transition, initial, lengths):
    n, k = log_emission.shape
    if transition.shape != (k, k) or initial.size != k:
        raise KernelError("transition must have shape ({0}, {0}) and initial ({0},)", k)
    sequences = 0
    if lengths is not None:
        sequences = lengths.size
        if sequences == 0 or lengths.min() < 1:
            raise ValueError("lengths must be one or more positive numbers")
    rows, matrix = packed(log_emission, np.float64), packed(transition, np.float64)
    return n, k, rows, matrix, packed(initial, np.float64), packed(lengths, np.intp), sequences


c_ffbs = c_function("ffbs")


@overload(kernels.ffbs)
def ffbs(log_emission, transition, initial, lengths=None, rng=None):
    require_hmm(log_emission, transition, initial, lengths)

    def code(log_emission, transition, initial, lengths=None, rng=None):
        path, total = np.empty(len(log_emission), np.uint8), np.empty(1)
        given = hmm_input(log_emission, transition, initial, lengths)
        c_ffbs(given, root_seed(rng), None, path, total)
        return path, total[0]

    return code


def overload_recursion(name, axes, dtype):
    recurse = c_function(name)

    @overload(getattr(kernels, name))
    def recursion(log_emission, transition, initial, lengths=None):
        require_hmm(log_emission, transition, initial, lengths)

        def code(log_emission, transition, initial, lengths=None):
            result, total = np.empty(log_emission.shape[:axes], dtype), np.empty(1)
            recurse(hmm_input(log_emission, transition, initial, lengths), None, result, total)
            return result, total[0]

        return code


overload_recursion("forward", 2, np.float64)
overload_recursion("smooth", 2, np.float64)
overload_recursion("viterbi", 1, np.uint8)


@register_jitable
def potts_field(labels, k, mask):
    if not 1 <= k <= MAX_COMPONENTS:
        raise KernelError("k must be from 1 to {}, got {}", MAX_COMPONENTS, k)
    if mask is not None:  # noqa: SIM102, as Numba prunes only a bare test for None
        if mask.shape != labels.shape:
            raise ValueError("mask must have the shape of labels")
    field = np.full(labels.shape, NO_LABEL, np.uint8)
    for place, label in np.ndenumerate(labels):
        if mask is None or mask[place]:
            if not 0 <= label < k:
                raise KernelError("labels must be from 0 to {}, got {}", k - 1, label)
            field[place] = label
    return field


@register_jitable
def check_potts(shape, sweeps, log_emission, neighbours, boundary, method, threads):
    if log_emission is not None:  # noqa: SIM102
        if log_emission.shape != shape:
            raise ValueError("log_emission must have the shape labels.shape + (k,)")
    if sweeps < 0:
        raise KernelError("sweeps must be at least 0, got {}", sweeps)
    if neighbours not in (4, 6, 8, 12):
        raise KernelError("neighbours must be 4, 6, 8 or 12, got {}", neighbours)
    if boundary != "free" and boundary != "periodic":
        raise KernelError("boundary must be 'free' or 'periodic', got {!r}", boundary)
    if method != "gibbs" and method != "swendsen-wang":
        raise KernelError("method must be 'gibbs' or 'swendsen-wang', got {!r}", method)
    if not 1 <= threads <= MAX_THREADS:
        raise KernelError("threads must be from 1 to {}, got {}", MAX_THREADS, threads)


c_potts_sweep = c_function("potts_sweep")


@overload(kernels.potts_sweep)
def potts_sweep(
    labels, k, beta, sweeps=1, log_emission=None, neighbours=4, boundary="free", method="gibbs",
    mask=None, threads=None, rng=None,
):  # fmt: skip
    require_array("labels", labels, [2, 3], WHOLE)
    require_scalars(types.Integer, "an integer", k=k, sweeps=sweeps, neighbours=neighbours)
    require_scalars(types.Integer | types.NoneType, "an integer or None", threads=threads)
    require_scalars(types.Integer | types.Float, "a number", beta=beta)
    if not absent(log_emission):
        require_array("log_emission", log_emission, [labels.ndim + 1])
    if not absent(mask):
        require_array("mask", mask, [labels.ndim], types.Boolean)

    def code(
        labels, k, beta, sweeps=1, log_emission=None, neighbours=4, boundary="free", method="gibbs",
        mask=None, threads=None, rng=None,
    ):  # fmt: skip
        workers = CORES if threads is None else threads
        shape = labels.shape + (np.intp(k),)  # noqa: RUF005
        check_potts(shape, sweeps, log_emission, neighbours, boundary, method, workers)
        field, sides = potts_field(labels, k, mask), np.array(labels.shape)
        inside, periodic = packed(mask, np.bool_), np.intc(boundary == "periodic")
        model = np.intp(k), sides, sides.size, inside, np.intc(neighbours), periodic
        name, emission = (
            GIBBS if method == "gibbs" else SWENDSEN_WANG,
            packed(log_emission, np.float64),
        )
        options = np.float64(beta), np.intp(sweeps), name, emission, root_seed(rng)
        if field.size:
            c_potts_sweep(model, options, (None, None, None, None, np.intp(workers)), field)
        return field

    return code
