# Calling a user's functions, and Python's signal handlers, from C. Part of general.pyx.

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport NAN
from libc.stdint cimport uint64_t
from libc.string cimport memcpy
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from fastmcmc._core.base cimport (
    FMC_BAD_ARGUMENT,
    FMC_CALLBACK_FAILED,
    FMC_NUMERICAL,
    check,
    fmc_error,
    fmc_host,
    fmc_status,
    host_with,
)

import numpy as np

include "split_mix.pxi"


cdef extern from "pythread.h":
    unsigned long PyThread_get_thread_ident() nogil


cdef extern from "<stdatomic.h>":
    ctypedef int atomic_int


class Fault(Exception):
    """Chain number `chain` of a call stopped at `point`, with `iterations` of the call finished."""

    def __init__(self, message, chain, iterations, point):
        super().__init__(message)
        self.chain, self.iterations, self.point = chain, iterations, point


class ImpossibleStart(Exception):
    pass


cdef class Compiled:
    """The function and data in a scipy.LowLevelCallable whose signature has been checked."""

    cdef object owner
    cdef void *function
    cdef void *data

    def __cinit__(self, owner):
        capsule = tuple.__getitem__(owner, 0)
        self.owner = owner
        self.function = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
        self.data = PyCapsule_GetContext(capsule)

    def log_density(self, double[::1] x):
        return (<double (*)(int, double *, void *) noexcept>self.function)(
            x.shape[0], &x[0], self.data)

    def intensity(self, double[::1] point, double[:, ::1] others):
        return (<double (*)(double *, size_t, double *, void *) noexcept>self.function)(
            &point[0], others.shape[0], &others[0, 0], self.data)


cdef struct Watch:
    void *caller
    unsigned long thread
    double due
    atomic_int stopped


cdef class Caller:
    """Carries Python into a C call (callbacks, signal handlers), and its exception back out."""

    cdef object raised, point, rng
    cdef double[::1] point_view
    cdef SplitMix bits
    cdef dict callbacks
    cdef Watch watch

    def __cinit__(self):
        self.callbacks = {}

    cdef void *bind(self, function, void *trampoline, void **data) except? NULL:
        if function is None:
            return NULL
        if isinstance(function, Compiled):
            data[0] = (<Compiled>function).data
            return (<Compiled>function).function
        callback = self.callbacks.setdefault(id(function), (self, function))
        data[0] = <void *>callback
        return trampoline

    cdef object hold(self, const double *x):
        memcpy(&self.point_view[0], x, self.point_view.shape[0] * sizeof(double))
        return self.point

    cdef fmc_host host(self, int threads) noexcept:
        # Python callbacks could only take turns.
        cdef fmc_host host = host_with(1 if self.callbacks else threads)
        self.watch.caller, self.watch.thread = <void *>self, PyThread_get_thread_ident()
        self.watch.due, self.watch.stopped = now() + 0.2, 0
        host.cancelled, host.context = interrupted, &self.watch
        return host

    cdef int finish(self, fmc_status status, fmc_error *error, fmc_fault *fault, point) except -1:
        raised, self.raised = self.raised, None
        if raised is not None and (self.watch.stopped or not isinstance(raised, Exception)):
            raise raised
        if fault != NULL and (status == FMC_NUMERICAL or status == FMC_CALLBACK_FAILED):
            message = (<bytes>error.message).decode()
            if raised is not None:
                message = f"{type(raised).__name__}: {raised}"
            raise Fault(message, fault.chain, fault.iterations, point) from raised
        if status == FMC_BAD_ARGUMENT and b"zero density" in <bytes>error.message:
            raise ImpossibleStart((<bytes>error.message).decode())
        return check(status, error)


cdef double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef int interrupted(void *context) noexcept nogil:
    cdef Watch *watch = <Watch *>context
    if PyThread_get_thread_ident() == watch.thread and now() > watch.due:
        watch.due = now() + 0.1
        with gil:
            try:
                PyErr_CheckSignals()
            except BaseException as error:
                (<Caller>watch.caller).raised = error
                watch.stopped = 1
    return watch.stopped


cpdef double as_number(value) except? -1:
    if isinstance(value, float):
        return value
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        raise TypeError(f"the function must return one real number, got {value!r:.80}")
    return array.item()


cdef double call_density(int _dimension, double *x, void *data) noexcept with gil:
    cdef Caller caller
    caller, function = <tuple>data
    try:
        return as_number(function(caller.hold(x).copy()))
    except BaseException as error:
        caller.raised = error
        return NAN


cdef void call_vector(int _dimension, double *x, double *out, void *data) noexcept with gil:
    cdef Caller caller
    cdef const double[::1] values
    cdef Py_ssize_t i
    caller, (function, size) = <tuple>data
    try:
        values = function(caller.hold(x).copy())
        memcpy(out, &values[0], <size_t>min(size, values.shape[0]) * sizeof(double))
    except BaseException as error:
        caller.raised = error
        for i in range(size):
            out[i] = NAN


cdef int call_update(
    int dimension, const double *x, double *y, double *log_ratio, uint64_t seed, void *data
) noexcept with gil:
    cdef Caller caller
    caller, function = <tuple>data
    caller.bits.state = seed
    try:
        log_ratio[0] = function(caller.hold(x), caller.rng)
    except BaseException as error:
        caller.raised = error
        return 1
    memcpy(y, &caller.point_view[0], dimension * sizeof(double))
    return 0


cdef object copy_points(const double *points, size_t count):
    copy = np.empty((count, 2))
    cdef double[:, ::1] view = copy
    if count:
        memcpy(&view[0, 0], points, 2 * count * sizeof(double))
    return copy


cdef double call_intensity(
    const double *point, size_t count, const double *others, void *data
) noexcept with gil:
    cdef Caller caller
    caller, function = <tuple>data
    try:
        return as_number(function(np.array([point[0], point[1]]), copy_points(others, count)))
    except BaseException as error:
        caller.raised = error
        return NAN
