from libc.stdint cimport int64_t

from cswarm.optimizers.limits cimport Limits, Slabs
from cswarm.optimizers.local_tracker.level cimport Level
from cswarm.optimizers.local_tracker.model cimport Model
from cswarm.optimizers.local_tracker.probes cimport Probe
from cswarm.optimizers.surface cimport Surface


cdef class Guard:
    cdef Model* model
    cdef int64_t dim
    cdef Surface surface  # of the latest readings, in the coordinates z = (x - centre) / unit
    cdef Limits limits
    cdef Slabs slabs
    cdef double* centre
    cdef double* unit
    cdef double* z
    cdef double* trial
    cdef double* scales
    cdef double standoff  # see `least_standoff`
    cdef int64_t n_unfitted
    cdef int64_t n_in_round
    cdef int64_t round
    cdef int64_t is_over  # whether the setting is predicted to break a limit
    cdef int64_t n_broken  # readings in a row that did
    cdef int64_t n_wary  # readings for which steps stay short
    cdef bint has_failed  # whether a monitor of the latest was not finite

    # Returns whether the reading is out of its limits by surprise.
    cdef bint record(self, const double* point, const double* monitors) noexcept nogil
    cdef void steer(self, Level* level, double* last_good) noexcept nogil
    cdef void fit_probe(self, Probe probe) noexcept nogil

    cdef double* place(self, const double* point) noexcept nogil
    cdef double excess(self, const double* point) noexcept nogil
    cdef void drop_oldest(self) noexcept nogil
    cdef void refit(self) noexcept nogil
    cdef double blur(self, int64_t monitor) noexcept nogil
    cdef void write_slabs(self) noexcept nogil
    cdef void leave(self) noexcept nogil
    cdef double step(self) noexcept nogil
    cdef double safe_share(self, const double* target) noexcept nogil
    cdef double safe_length(self, int64_t i, double length) noexcept nogil
