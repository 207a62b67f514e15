# The generator that a user's function draws from. Part of general.pyx.

from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport uint32_t, uint64_t

import threading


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
