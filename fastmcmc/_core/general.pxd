from libc.stdint cimport int8_t, uint64_t

from fastmcmc._core.base cimport fmc_error, fmc_host, fmc_status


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
