# One step of a cloud: an evolution strategy after Hansen's CMA-ES.
from libc.stdint cimport int64_t

from cswarm.optimizers.peak_tracker.clouds cimport Clouds


cdef struct Rates:
    # Factors on what CMA-ES would do in one step.
    double mean
    double annealing  # a steady loss of log radius, in d steps
    double shape
    double max_misfit  # of a bowl that it leaps into


cdef Rates rates_for(Clouds clouds, int64_t k, bint still) noexcept nogil
# A step is `sample`, which returns the number of points, and `update`, from `clouds.costs`.
cdef int64_t sample(Clouds clouds, int64_t k, double* points) noexcept nogil
cdef void update(Clouds clouds, int64_t k, const double* points, Rates rates,
                 bint noisy) noexcept nogil

cdef void sample_one(Clouds clouds, int64_t k, double* point) noexcept nogil
cdef void recall(Clouds clouds, int64_t k) noexcept nogil
cdef void widen(Clouds clouds, int64_t k, double radius) noexcept nogil
