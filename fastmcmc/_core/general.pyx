from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport (
    PyCapsule_GetContext,
    PyCapsule_GetName,
    PyCapsule_GetPointer,
    PyCapsule_New,
)
from libc.math cimport NAN
from libc.stdint cimport int8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset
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

import threading

import numpy as np


cdef extern from "pythread.h":
    unsigned long PyThread_get_thread_ident() nogil


cdef extern from "<stdatomic.h>":
    ctypedef int atomic_int


cdef extern from "fastmcmc/general.h" nogil:
    ctypedef struct fmc_stretch:
        size_t struct_size, chains, room
        uint64_t seed, done, iterations, first_kept, thin
        const uint64_t *chain_numbers
        int tune
        double temperature

    ctypedef struct fmc_fault:
        size_t chain
        uint64_t iterations
        double *point

    ctypedef int fmc_step_kind
    ctypedef int fmc_noise

    ctypedef struct fmc_step:
        size_t struct_size, size, part_count, repeats
        fmc_step_kind kind
        fmc_noise noise
        void *log_density
        void *density_data
        void *vector
        void *vector_data
        void *update
        void *update_data
        const size_t *coordinates
        const double *scale
        const double *factor
        const double *centre
        const double *weights
        double coefficient, degrees_of_freedom
        void *parts

    ctypedef struct fmc_point_process:
        size_t struct_size
        double left, right, bottom, top, beta, gamma, radius, shift, birth
        void *intensity
        void *intensity_data
        uint64_t proposals
        int periodic

    ctypedef struct fmc_ising:
        size_t struct_size, rows, columns
        double beta, field
        uint64_t seed, max_lookback
        int periodic

    ctypedef struct fmc_stepper
    ctypedef struct fmc_pattern

    fmc_status fmc_stepper_create(
        const fmc_step *, size_t, const fmc_host *, fmc_stepper **, fmc_error *)
    void fmc_stepper_free(fmc_stepper *)
    size_t fmc_stepper_state_size(const fmc_stepper *)
    fmc_status fmc_stepper_start(const fmc_stepper *, const double *, double *, fmc_error *)
    fmc_status fmc_stepper_advance(
        const fmc_stepper *, const fmc_stretch *, const fmc_host *, double *, double *,
        fmc_fault *, fmc_error *)
    fmc_status fmc_pattern_create(
        const fmc_point_process *, const double *, size_t, const fmc_host *, fmc_pattern **,
        fmc_error *)
    void fmc_pattern_free(fmc_pattern *)
    const double *fmc_pattern_points(const fmc_pattern *, size_t *)
    fmc_status fmc_patterns_advance(
        fmc_pattern **, const fmc_stretch *, const fmc_host *, double *, fmc_fault *, fmc_error *)
    fmc_status fmc_perfect_ising(
        const fmc_ising *, uint64_t, size_t, const fmc_host *, int8_t *, fmc_error *)


# In the order of fmc_step_kind and fmc_noise.
KINDS = (
    "walk", "multiplicative", "autoregressive", "langevin", "slice", "proposal", "draw",
    "systematic", "forward-backward", "permutation", "random",
)
NOISES = ("normal", "t", "uniform", "ball")


class Fault(Exception):
    """A chain stopped. The arguments: message, chain, iterations finished in the call, point."""


class ImpossibleStart(Exception):
    pass


cdef struct numpy_bitgen:
    void *state
    uint64_t (*next_uint64)(void *) noexcept nogil
    uint32_t (*next_uint32)(void *) noexcept nogil
    double (*next_double)(void *) noexcept nogil
    uint64_t (*next_raw)(void *) noexcept nogil


cdef extern from *:
    """
    static uint64_t split_mix(void *state) {
        uint64_t z = *(uint64_t *)state += 0x9E3779B97F4A7C15u;
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
        z = (z ^ z >> 27) * 0x94D049BB133111EBu;
        return z ^ z >> 31;
    }
    """
    uint64_t split_mix(void *state) noexcept nogil


cdef uint32_t next_uint32(void *state) noexcept nogil:
    return split_mix(state) >> 32


cdef double next_double(void *state) noexcept nogil:
    return (split_mix(state) >> 11) / 9007199254740992.0


cdef class SplitMix:
    """A NumPy bit generator (Steele, Lea and Flood 2014) that costs nothing to seed again."""

    cdef uint64_t state
    cdef numpy_bitgen functions
    cdef readonly object capsule, lock

    def __cinit__(self):
        self.functions = numpy_bitgen(&self.state, split_mix, next_uint32, next_double, split_mix)
        self.capsule = PyCapsule_New(&self.functions, "BitGenerator", NULL)
        self.lock = threading.RLock()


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


cdef const double *address(const double[::1] values) except? NULL:
    if values is None:
        return NULL
    return &values[0]


cdef double *read_stretch(
    stretch, size_t chains, double[:, :, ::1] draws, size_t width, fmc_stretch *out
) except? NULL:
    """Returns where the first chain's next draw goes."""
    cdef const uint64_t[::1] numbers = stretch.chain_numbers
    cdef Py_ssize_t kept = stretch.kept
    memset(out, 0, sizeof(fmc_stretch))
    out.struct_size = sizeof(fmc_stretch)
    out.seed, out.done, out.iterations = stretch.seed, stretch.done, stretch.iterations
    out.tune, out.temperature = stretch.tune, stretch.temperature
    out.chains, out.chain_numbers = chains, &numbers[0]
    if <size_t>numbers.shape[0] != chains:
        raise ValueError("each chain needs a number")
    if draws is None:
        return NULL
    out.first_kept, out.thin, out.room = stretch.first_kept, stretch.thin, draws.shape[1]
    recorded = len(range(stretch.first_kept, stretch.iterations, stretch.thin))
    if (draws.shape[0], draws.shape[2]) != (chains, width) or not (
        0 <= kept <= draws.shape[1] - recorded
    ):
        raise ValueError("the draws do not fit their array")
    return &draws[0, kept, 0]


cdef class Sampler(Caller):
    """A tree of steps. A Python update changes its argument in place and returns its log ratio."""

    cdef fmc_stepper *handle
    cdef object plan
    cdef readonly Py_ssize_t dimension, state_size

    def __init__(self, plan, Py_ssize_t dimension):
        cdef fmc_error error
        self.plan, self.dimension = plan, dimension
        self.point_view = self.point = np.empty(dimension)
        self.bits = SplitMix()
        self.rng = np.random.Generator(self.bits)
        alive = []
        root = self.convert(plan, alive)
        check(fmc_stepper_create(root, dimension, NULL, &self.handle, &error), &error)
        self.state_size = fmc_stepper_state_size(self.handle)

    def __dealloc__(self):
        fmc_stepper_free(self.handle)

    cdef fmc_step *convert(self, plan, list alive) except NULL:
        memory = bytearray(sizeof(fmc_step) + len(plan.parts) * sizeof(void *))
        alive.append(memory)
        cdef fmc_step *step = <fmc_step *><char *>memory
        cdef fmc_step **parts = <fmc_step **>(step + 1)
        cdef const size_t[::1] coordinates = plan.coordinates
        step.struct_size = sizeof(fmc_step)
        step.kind, step.noise = KINDS.index(plan.kind), NOISES.index(plan.noise)
        vector = plan.vector
        if callable(vector):
            vector = (vector, len(plan.parts) or self.dimension)
        step.log_density = self.bind(plan.log_density, <void *>call_density, &step.density_data)
        step.vector = self.bind(vector, <void *>call_vector, &step.vector_data)
        step.update = self.bind(plan.update, <void *>call_update, &step.update_data)
        if coordinates is not None:
            step.coordinates, step.size = &coordinates[0], coordinates.shape[0]
        step.scale, step.factor = address(plan.scale), address(plan.factor)
        step.centre, step.weights = address(plan.centre), address(plan.weights)
        step.coefficient, step.degrees_of_freedom = plan.coefficient, plan.df
        step.parts, step.part_count, step.repeats = <void *>parts, len(plan.parts), plan.repeats
        for index, part in enumerate(plan.parts):
            parts[<size_t>index] = self.convert(part, alive)
        return step

    def start(self, const double[::1] point):
        cdef fmc_error error
        cdef fmc_fault fault = fmc_fault(0, 0, NULL)
        if point.shape[0] != self.dimension:
            raise ValueError("the point has the wrong length")
        state = np.empty(self.state_size)
        cdef double[::1] view = state
        status = fmc_stepper_start(self.handle, &point[0], &view[0], &error)
        self.finish(status, &error, &fault, np.array(point))
        return state

    def advance(self, double[:, ::1] states, stretch, draws, int threads):
        cdef fmc_error error
        cdef fmc_fault fault
        cdef fmc_stretch run
        cdef fmc_host host = self.host(threads)
        if states.shape[1] != self.state_size:
            raise ValueError("the states belong to another sampler")
        cdef double *out = read_stretch(stretch, states.shape[0], draws, self.dimension, &run)
        culprit = np.zeros(self.dimension)
        fault.point = <double *>address(culprit)
        if self.callbacks:
            status = fmc_stepper_advance(
                self.handle, &run, &host, &states[0, 0], out, &fault, &error)
        else:
            with nogil:
                status = fmc_stepper_advance(
                    self.handle, &run, &host, &states[0, 0], out, &fault, &error)
        self.finish(status, &error, &fault, culprit)


cdef class PointSampler(Caller):
    cdef fmc_point_process process
    cdef object intensity

    def __init__(self, intensity, window, beta, gamma, radius, shift, birth, proposals, periodic):
        cdef fmc_point_process *p = &self.process
        p.struct_size = sizeof(fmc_point_process)
        (p.left, p.right), (p.bottom, p.top) = window
        p.beta, p.gamma, p.radius, p.shift, p.birth = beta, gamma, radius, shift, birth
        p.proposals, p.periodic = proposals, periodic
        self.intensity = intensity
        p.intensity = self.bind(intensity, <void *>call_intensity, &p.intensity_data)

    def advance(self, patterns, stretch, draws, int threads):
        """Returns the new patterns."""
        cdef fmc_error error
        cdef fmc_fault fault
        cdef fmc_stretch run
        cdef fmc_host host = self.host(threads)
        cdef size_t chains = len(patterns), c, count = 0
        cdef const double *points
        cdef double *out = read_stretch(stretch, chains, draws, 2, &run)
        memory = bytearray(chains * sizeof(void *))
        cdef fmc_pattern **handles = <fmc_pattern **><char *>memory
        culprit = np.zeros(2)
        fault.point = <double *>address(culprit)
        try:
            for c in range(chains):
                flat = patterns[c].ravel()
                status = fmc_pattern_create(
                    &self.process, address(flat), flat.size // 2, NULL, handles + c, &error)
                self.finish(status, &error, NULL, None)
            with nogil:
                status = fmc_patterns_advance(handles, &run, &host, out, &fault, &error)
            self.finish(status, &error, &fault, culprit)
            moved = []
            for c in range(chains):
                points = fmc_pattern_points(handles[c], &count)
                moved.append(copy_points(points, count))
            return moved
        finally:
            for c in range(chains):
                fmc_pattern_free(handles[c])


def perfect_ising(int8_t[:, :, ::1] spins, beta, field, periodic, max_lookback, seed, int threads):
    cdef fmc_error error
    cdef fmc_fault fault = fmc_fault(0, 0, NULL)
    cdef Caller caller = Caller()
    cdef fmc_host host = caller.host(threads)
    cdef fmc_ising model
    memset(&model, 0, sizeof(model))
    model.struct_size, model.rows, model.columns = sizeof(model), spins.shape[1], spins.shape[2]
    model.beta, model.field, model.periodic = beta, field, periodic
    model.seed, model.max_lookback = seed, max_lookback
    with nogil:
        status = fmc_perfect_ising(&model, 0, spins.shape[0], &host, &spins[0, 0, 0], &error)
    caller.finish(status, &error, &fault, None)
