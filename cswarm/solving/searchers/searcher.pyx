"""What the searches of the default method share."""
from libc.math cimport INFINITY, fabs, frexp, isnan, ldexp
from libc.string cimport memcpy

from cswarm._engine.state cimport write_rows
from cswarm._kernels.stream cimport between

cdef double OUT_OF_SCALE = 1e100  # beside the first cost: a penalty, or an infeasible point
# A function that fails by chance earns retries. One that fails for good gets one more each time
# that its failures have doubled.
cdef int64_t MAX_RETRIES = 4  # of one point, and the credit for each that succeeds


cdef inline double coordinate(Searcher searcher, int64_t j, double offset) noexcept nogil:
    """Within the box, and exactly on a wall for an offset that reaches it."""
    cdef int64_t axis = searcher.axes[j]
    cdef double x = searcher.origin[axis] + searcher.unit[j] * offset
    if not (offset > searcher.low[j] and x > searcher.box.lower[axis]):
        return searcher.box.lower[axis]
    if offset >= searcher.high[j] or x > searcher.box.upper[axis]:
        return searcher.box.upper[axis]
    return x


cdef inline double scale_for(double cost) noexcept nogil:
    """The power of two that brings a cost near 1, or 0 if there is none."""
    cdef int exponent = 0
    if not 0 < fabs(cost) < INFINITY:
        return 0
    frexp(cost, &exponent)
    return ldexp(1, min(-exponent, 1000))


cdef class Searcher(Machine):
    def __init__(self, problem, int64_t n_rows):
        Machine.__init__(self, problem)
        self.make_batch(n_rows)
        self.axes = <int64_t*>self.allocate(self.box.dim)
        self.origin, self.unit = self.vector(), self.vector()
        self.low, self.high = self.vector(), self.vector()
        self.held_costs = self.scratch_rows(1, n_rows)
        self.finished, self.rival, self.credit = True, INFINITY, 1

    cdef double* vector(self, int64_t count=1) except NULL:
        return self.scratch_rows(count, self.box.stride)

    def launch(self, x, double cost, units):
        """Set out from `x`, whose cost may be NaN for unknown. Axes with a unit of 0 stay put."""
        write_rows(self.best_point, x, 1, self.box.dim, self.box.stride)
        write_rows(self.unit, units, 1, self.box.dim, self.box.stride)
        cdef int64_t j
        self.n = self.batch_size = self.n_told = self.n_asked = self.held_size = 0
        for j in range(self.box.dim):
            if self.unit[j] > 0 and self.box.width[j] > 0:
                self.axes[self.n], self.unit[self.n] = j, self.unit[j]
                self.n += 1
        self.best_cost, self.n_openings, self.finished = cost, isnan(cost), False
        memcpy(self.points, self.best_point, self.box.stride * sizeof(double))
        if not self.n_openings:
            self.settle(self.best_point, cost)

    def launch_anywhere(self, int64_t count, x, units):
        """Set out from the best of `count` random points, which keep the fixed axes of `x`."""
        self.launch(x, float("nan"), units)
        self.scatter(count)

    cdef void scatter(self, int64_t count) noexcept nogil:
        cdef int64_t j, k, axis
        cdef double* point
        self.n_openings, self.finished = max(1, min(count, self.n_rows)), False
        for k in range(self.n_openings):
            point = self.points + k * self.box.stride
            memcpy(point, self.best_point, self.box.stride * sizeof(double))
            for j in range(self.n):
                axis = self.axes[j]
                point[axis] = between(&self.stream, self.box.lower[axis], self.box.upper[axis])

    cdef void settle(self, const double* point, double cost) noexcept nogil:
        cdef int64_t j, axis
        memcpy(self.origin, point, self.box.stride * sizeof(double))
        for j in range(self.n):
            axis = self.axes[j]
            self.low[j] = max((self.box.lower[axis] - self.origin[axis]) / self.unit[j], -1e100)
            self.high[j] = min((self.box.upper[axis] - self.origin[axis]) / self.unit[j], 1e100)
        self.cost_scale = scale_for(cost)
        self.origin_cost = cost * (self.cost_scale or 1)
        self.n_openings, self.finished = 0, self.n == 0
        if self.n:
            self.set_out()

    cdef void place(self, int64_t row, const double* offset) noexcept nogil:
        cdef double* point = self.points + row * self.box.stride
        cdef int64_t j
        if self.n < self.box.dim:
            memcpy(point, self.origin, self.box.stride * sizeof(double))
        for j in range(self.n):
            point[self.axes[j]] = coordinate(self, j, offset[j])

    cdef void move(self, int64_t row, int64_t j, double offset) noexcept nogil:
        self.points[row * self.box.stride + self.axes[j]] = coordinate(self, j, offset)

    cdef double cost(self, int64_t row) noexcept nogil:
        cdef double cost = self.costs[row]
        if self.cost_scale == 0:  # the first cost gave no scale
            self.cost_scale = scale_for(cost)
        cost *= self.cost_scale or 1
        return max(cost, -OUT_OF_SCALE) if cost < OUT_OF_SCALE else INFINITY

    cdef void propose(self) noexcept nogil:
        self.batch_start = 0
        if self.held_size:
            self.batch_start, self.batch_size = self.retried_row, 1
        elif self.n_openings:
            self.batch_size = self.n_openings
        elif self.finished:
            memcpy(self.points, self.best_point, self.box.stride * sizeof(double))
            self.batch_size = 1
        else:
            self.batch_size = self.offer()

    cdef bint holds_batch(self, int64_t count) noexcept nogil:
        """Take costs, and return whether a retry is due. If not, the whole batch is in place."""
        cdef int64_t k = 0
        if self.held_size:
            self.held_costs[self.retried_row] = self.costs[0]
            self.credit += MAX_RETRIES if self.costs[0] < INFINITY else -1
            self.n_tries += 1
        else:
            while k < count and self.costs[k] < INFINITY:
                k += 1
            if k == count:
                return False
            memcpy(self.held_costs, self.costs, count * sizeof(double))
            self.held_size, self.retried_row, self.n_tries = count, k, 0
        while self.retried_row < self.held_size:
            if self.held_costs[self.retried_row] == INFINITY:
                if not self.n_tries:
                    self.n_failures += 1
                    self.credit += not self.n_failures & (self.n_failures - 1)
                if self.credit > 0 and self.n_tries < MAX_RETRIES:
                    return True
            self.retried_row, self.n_tries = self.retried_row + 1, 0
        memcpy(self.costs, self.held_costs, self.held_size * sizeof(double))
        self.batch_start, self.batch_size, self.held_size = 0, self.held_size, 0
        return False

    cdef void absorb(self, int64_t count) noexcept nogil:
        cdef int64_t k, best = 0
        if self.holds_batch(count):
            return
        if self.n_openings:
            for k in range(self.batch_size):
                best = k if self.costs[k] < self.costs[best] else best
            self.settle(self.points + best * self.box.stride, self.costs[best])
        elif not self.finished:
            self.learn()
        if self.finished and self.roams and self.n:
            self.scatter(self.n_rows)

    cdef void set_out(self) noexcept nogil:
        pass

    cdef int64_t offer(self) noexcept nogil:
        return 1

    cdef void learn(self) noexcept nogil:
        pass
