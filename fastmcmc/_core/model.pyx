from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memset

from fastmcmc._core.base cimport check

import numpy as np


cdef void *address(array, dtype, size_t size) except? NULL:
    if array is None:
        return NULL
    if array.dtype != dtype or array.size != size or not array.flags.c_contiguous:
        raise ValueError(
            f"expected {size} contiguous values of type {np.dtype(dtype)}, "
            f"got shape {array.shape} and type {array.dtype}"
        )
    return <void *><size_t>array.__array_interface__["data"][0]


cdef class Settings:
    """A mapping from names to numbers, as an array of fmc_setting."""

    def __cinit__(self, values):
        self.owned = [
            (name.encode(), np.ascontiguousarray(value, np.float64))
            for name, value in values.items()
        ]
        self.count = len(self.owned)
        self.entries = <fmc_setting *>PyMem_Malloc((self.count + 1) * sizeof(fmc_setting))
        if not self.entries:
            raise MemoryError
        for i, (name, array) in enumerate(self.owned):
            self.entries[i].name = name
            self.entries[i].values = <double *>address(array, np.float64, array.size)
            self.entries[i].count = array.size

    def __dealloc__(self):
        PyMem_Free(self.entries)


cdef class Model:
    def __cinit__(self, size_t k, str structure, str family, method, settings, fixed, data, *,
                  bint prior_only=False, bint without_prior=False):
        cdef Settings named = Settings(settings), held = Settings(fixed)
        cdef fmc_model_options options
        cdef fmc_data arrays
        cdef fmc_error error
        cdef fmc_status status
        memset(&options, 0, sizeof(options))
        memset(&arrays, 0, sizeof(arrays))

        names = [structure.encode(), family.encode(), method and method.encode()]
        options.struct_size = sizeof(options)
        options.k = k
        options.structure = names[0]
        options.family = names[1]
        if method:
            options.method = names[2]
        options.settings, options.setting_count = named.entries, named.count
        options.fixed, options.fixed_count = held.entries, held.count
        options.prior_only, options.without_prior = prior_only, without_prior

        arrays.struct_size = sizeof(arrays)
        arrays.n, arrays.d = data.y.shape
        arrays.y = <double *>address(data.y, np.float64, arrays.n * arrays.d)
        arrays.p = 0 if data.x is None else data.x.shape[1]
        arrays.x = <double *>address(data.x, np.float64, arrays.n * arrays.p)
        arrays.sequences = 0 if data.lengths is None else len(data.lengths)
        arrays.lengths = <size_t *>address(data.lengths, np.uintp, arrays.sequences)
        sides = None if data.sides is None else np.array(data.sides, np.uintp)
        arrays.axes = 0 if sides is None else len(sides)
        arrays.sides = <size_t *>address(sides, np.uintp, arrays.axes)
        arrays.mask = <uint8_t *>address(data.mask, np.bool_, arrays.n)
        with nogil:
            status = fmc_model_create(&options, &arrays, NULL, &self.handle, &error)
        check(status, &error)
        self.k, self.n, self.draw_size = k, arrays.n, fmc_model_draw_size(self.handle)

    def __dealloc__(self):
        fmc_model_free(self.handle)

    @property
    def symmetric(self):
        return fmc_model_symmetric(self.handle) != 0

    def parameters(self):
        cdef const fmc_parameter *one = fmc_model_parameter(self.handle, 0)
        found = []
        while one:
            shape = tuple([one.shape[axis] for axis in range(one.rank)])
            found.append((one.name.decode(), one.offset, shape, one.component_axes))
            one = fmc_model_parameter(self.handle, len(found))
        return found

    def evaluate(self, parameters, *, log_likelihood=None, pointwise=None, log_densities=None,
                 probabilities=None, bint pooled=False):
        cdef size_t draws = len(parameters), cells = self.n * self.k
        cdef double *values = <double *>address(parameters, np.float64, draws * self.draw_size)
        cdef fmc_evaluation wanted
        cdef fmc_error error
        cdef fmc_status status
        memset(&wanted, 0, sizeof(wanted))
        wanted.struct_size = sizeof(wanted)
        wanted.log_likelihood = <double *>address(log_likelihood, np.float64, draws)
        wanted.pointwise = <double *>address(pointwise, np.float64, draws * self.n)
        wanted.log_densities = <double *>address(log_densities, np.float64, draws * cells)
        wanted.probabilities = <double *>address(
            probabilities, np.float64, cells if pooled else draws * cells
        )
        wanted.pooled = pooled
        with nogil:
            status = fmc_model_evaluate(self.handle, values, draws, &wanted, &error)
        check(status, &error)
