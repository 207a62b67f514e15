from libc.stdint cimport int8_t, uint64_t
from libc.string cimport memset

from fastmcmc._core.base cimport check, fmc_error, fmc_host

import numpy as np

include "callbacks.pxi"

# In the order of fmc_step_kind and fmc_noise.
KINDS = (
    "walk", "multiplicative", "autoregressive", "langevin", "slice", "proposal", "draw",
    "systematic", "forward-backward", "permutation", "random",
)
NOISES = ("normal", "t", "uniform", "ball")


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
    cdef Py_ssize_t dimension
    cdef readonly Py_ssize_t state_size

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
