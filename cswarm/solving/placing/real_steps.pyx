"""Moves points onto linear constraints along their continuous axes, by a short way."""
import numpy as np

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from libc.stdint cimport int64_t

from cswarm._engine.state cimport write_rows
from cswarm._kernels.algebra cimport clamp, copy
from cswarm.solving.placing.least_distance cimport LeastDistance

cnp.import_array()

cdef double SLACK = 16 * DBL_EPSILON  # of a row's value, beside the sum of its terms' sizes
cdef int64_t N_PASSES = 3  # each mends the rounding of the one before

ROW_SLACK = SLACK  # for Python


@cython.final
cdef class RealSteps(LeastDistance):
    """For `lower <= matrix @ x <= upper`. Distances are in `widths`, which are 0 for other axes."""

    cdef double* given_lower
    cdef double* given_upper
    cdef double* values  # of the rows, at the point in hand
    cdef double* slacks
    cdef double* least  # of each axis
    cdef double* most
    cdef double* widths
    cdef double* held  # the steps to the walls that hold axes

    def __init__(self, matrix, lower, upper, least, most, widths):
        LeastDistance.__init__(self, matrix.indptr, matrix.indices, matrix.data, matrix.shape[1])
        cdef int64_t m = self.n_rows, n = self.n
        self.given_lower = <double*>self.allocate(4 * m + 1)
        self.given_upper, self.values = self.given_lower + m, self.given_lower + 2 * m
        self.slacks = self.given_lower + 3 * m
        self.least = <double*>self.allocate(4 * n)
        self.most, self.widths, self.held = self.least + n, self.least + 2 * n, self.least + 3 * n
        write_rows(self.given_lower, [lower, upper], 2, m, m)
        write_rows(self.least, [least, most, widths], 3, n, n)

    def repaired(self, points):
        cdef int64_t k
        points = np.array(points, float, order="C").reshape(-1, self.n)
        for k in range(len(points)):
            self.repair(<double*>cnp.PyArray_DATA(points) + k * self.n)
        return points

    cdef void repair(self, double* x) noexcept nogil:
        cdef int64_t j, _, m = self.n_rows
        for _ in range(N_PASSES):
            # Aim just inside the inequalities, unless they leave no room for that.
            if self.is_inside(x) or not (self.find_step(x, 1) or self.find_step(x, -1)):
                return
            for j in range(self.n):
                if not self.widths[j]:
                    continue
                x[j] = (self.least[j] if self.step[j] <= self.lower[m + j] else
                        self.most[j] if self.step[j] >= self.upper[m + j] else
                        clamp(x[j] + self.widths[j] * self.step[j], self.least[j], self.most[j]))

    cdef bint is_inside(self, const double* x) noexcept nogil:
        cdef int64_t i, k
        cdef double term, excess
        cdef bint is_inside = True
        for i in range(self.n_rows):
            self.values[i] = self.slacks[i] = 0
            for k in range(self.starts[i], self.starts[i + 1]):
                term = self.entries[k] * x[self.axes[k]]
                self.values[i] += term
                self.slacks[i] += SLACK * fabs(term)
            excess = max(self.given_lower[i] - self.values[i], self.values[i] - self.given_upper[i])
            is_inside &= excess <= 2 * self.slacks[i] * (self.given_lower[i] == self.given_upper[i])
        return is_inside

    cdef bint find_step(self, const double* x, double inwards) noexcept nogil:
        """To hold each axis that leaves the box at its wall is cheap, and seldom fails."""
        cdef int64_t j, n_rounds = 0, m = self.n_rows
        cdef bint leaves = True
        self.set_limits(x, inwards)
        while leaves and self.solve(m):
            leaves, n_rounds = False, n_rounds + 1
            for j in range(self.n):
                if self.weights[j] and not self.lower[m + j] <= self.step[j] <= self.upper[m + j]:
                    self.held[j] = clamp(self.step[j], self.lower[m + j], self.upper[m + j])
                    leaves, self.weights[j] = True, 0
            self.shift_limits(inwards)
        if not leaves:
            for j in range(self.n):
                self.step[j] = self.step[j] if self.weights[j] else self.held[j]
            return True
        self.set_limits(x, inwards)
        return n_rounds and self.solve(m + self.n)

    cdef void set_limits(self, const double* x, double inwards) noexcept nogil:
        """With no axis held."""
        cdef int64_t j, m = self.n_rows
        copy(self.weights, self.widths, self.n)
        for j in range(self.n):
            self.held[j] = 0
            self.lower[m + j] = (self.least[j] - x[j]) / self.widths[j] if self.widths[j] else 0
            self.upper[m + j] = (self.most[j] - x[j]) / self.widths[j] if self.widths[j] else 0
        self.shift_limits(inwards)

    cdef void shift_limits(self, double inwards) noexcept nogil:
        """Set what each row asks of the axes that are free."""
        cdef int64_t i, k
        cdef double value, margin
        for i in range(self.n_rows):
            value = self.values[i]
            for k in range(self.starts[i], self.starts[i + 1]):
                value += self.entries[k] * self.widths[self.axes[k]] * self.held[self.axes[k]]
            margin = self.slacks[i] * (inwards if self.given_lower[i] < self.given_upper[i] else -1)
            self.lower[i] = self.given_lower[i] - value + margin
            self.upper[i] = self.given_upper[i] - value - margin
