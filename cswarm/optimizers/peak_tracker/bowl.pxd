# A round bowl that is fitted to one step of a cloud, in the cloud's own coordinates.
from libc.stdint cimport int64_t

from cswarm._kernels.clouds cimport MAX_CLOUD_SIZE
from cswarm.optimizers.peak_tracker.clouds cimport Clouds


cdef struct Bowl:
    double misfit  # the standard deviation of the curvatures
    double curvatures[MAX_CLOUD_SIZE >> 1]  # along each pair; their mean is 1
    double bottom[MAX_CLOUD_SIZE >> 1]  # its place along each pair, in units of the pair's draw


# Whether the step in progress fits one. Only then may the next two follow.
cdef bint fit_bowl(Bowl* bowl, Clouds clouds, double center_cost, double max_misfit) noexcept nogil
cdef void leap(Bowl* bowl, Clouds clouds, int64_t k) noexcept nogil
cdef void even_out(Bowl* bowl, Clouds clouds, int64_t k) noexcept nogil
# Takes each exact reading of a centre.
cdef void land(Clouds clouds, int64_t k, double cost) noexcept nogil
