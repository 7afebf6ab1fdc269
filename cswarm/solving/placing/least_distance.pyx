"""The shortest step that meets linear inequalities, by Goldfarb and Idnani's dual method."""
import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from cswarm._engine.state cimport read_rows, write_rows
from cswarm._kernels.algebra cimport add_scaled, copy, dot, fill
from cswarm._kernels.jacobi cimport turn

cnp.import_array()

cdef double DISTANCE_SLACK = 1e-15  # of a distance, beside the step's length
cdef double PARALLEL = 1e-10  # a normal is a sum of others if no more of it is left beside them
cdef int64_t MAX_BASIS_ENTRIES = 2**22
cdef int64_t ROUNDS_PER_LIMIT = 10  # against circling


def least_distance(matrix, lower, upper):
    """The shortest `d` with `lower <= matrix @ d <= upper`, or None if there is none.

    Also the multipliers of the rows, which give `d = multipliers @ matrix`.
    """
    cdef int64_t k, m = matrix.shape[0], n = matrix.shape[1]
    cdef LeastDistance problem = LeastDistance(
        n * np.arange(m + 1), np.arange(m * n) % n, matrix.ravel(), n)
    write_rows(problem.lower, lower, 1, m, m)
    write_rows(problem.upper, upper, 1, m, m)
    if not problem.solve(m):
        return None
    multipliers = np.zeros(m)
    for k in range(problem.n_active):
        multipliers[problem.active[k]] = (
            problem.signs[k] * problem.multipliers[k] / problem.norms[problem.active[k]])
    return read_rows(problem.step, 1, n, n)[0], multipliers


cdef int64_t* copied(Stateful owner, indices) except NULL:
    array = np.ascontiguousarray(indices, np.int64)
    cdef void* memory = owner.allocate(len(array) + 1)
    return <int64_t*>memcpy(memory, cnp.PyArray_DATA(array), array.nbytes)


cdef class LeastDistance(Stateful):
    def __init__(self, starts, axes, entries, int64_t n):
        self.n_rows, self.n = len(starts) - 1, n
        self.starts, self.axes = copied(self, starts), copied(self, axes)
        self.entries = <double*>self.allocate(len(entries) + 1)
        write_rows(self.entries, entries, 1, len(entries), len(entries))
        cdef int64_t n_limits = self.n_rows + n, room = min(n, MAX_BASIS_ENTRIES // n) + 1
        self.lower = <double*>self.allocate(3 * n_limits)
        self.upper, self.norms = self.lower + n_limits, self.lower + 2 * n_limits
        self.step = <double*>self.allocate(3 * n)
        self.weights, self.rest = self.step + n, self.step + 2 * n
        self.max_active, self.active = room - 1, <int64_t*>self.allocate(room)
        self.signs = <double*>self.allocate(3 * room)
        self.multipliers, self.rates = self.signs + room, self.signs + 2 * room
        self.basis = <double*>self.allocate(room * n)
        self.triangle = <double*>self.allocate(room * room)
        fill(self.weights, 1, n)
        fill(self.norms, 1, n_limits)

    cdef bint solve(self, int64_t n_limits) noexcept nogil:
        """Take up the limit that is furthest away, until none is broken."""
        cdef int64_t i, k, worst, _
        cdef double entry, value, gap, widest, sign = 0
        for i in range(self.n_rows):
            value = 0
            for k in range(self.starts[i], self.starts[i + 1]):
                entry = self.entries[k] * self.weights[self.axes[k]]
                value += entry * entry
            self.norms[i] = sqrt(value)
        fill(self.step, 0, self.n)
        self.n_active = 0
        for _ in range(ROUNDS_PER_LIMIT * n_limits + 1):
            worst, widest = -1, DISTANCE_SLACK * self.n * sqrt(dot(self.step, self.step, self.n))
            for i in range(n_limits):
                value = self.value(i)
                gap = max(self.lower[i] - value, value - self.upper[i]) / self.norms[i]
                if gap > widest:
                    worst, widest, sign = i, gap, 1 if value < self.lower[i] else -1
            if worst < 0:
                return widest < INFINITY
            if not (widest < INFINITY and self.activate(worst, sign, widest)):
                break
        return False

    cdef double value(self, int64_t i) noexcept nogil:
        cdef int64_t k
        cdef double total = 0
        if i >= self.n_rows:
            return self.step[i - self.n_rows]
        for k in range(self.starts[i], self.starts[i + 1]):
            total += self.entries[k] * self.weights[self.axes[k]] * self.step[self.axes[k]]
        return total

    cdef bint activate(self, int64_t i, double sign, double gap) noexcept nogil:
        """Move towards a limit along the active ones, and let go of those that cease to hold."""
        cdef int64_t j, k, q, first, room = self.max_active + 1
        cdef double size, length, multiplier = 0
        cdef double* parts
        while True:
            q, first = self.n_active, -1
            parts = self.triangle + q * room
            size = self.split(i, sign, parts)
            length = gap / (size * size) if size > PARALLEL and q < self.max_active else INFINITY
            for k in range(q - 1, -1, -1):
                self.rates[k] = parts[k]
                for j in range(k + 1, q):
                    self.rates[k] -= self.triangle[j * room + k] * self.rates[j]
                self.rates[k] /= self.triangle[k * room + k]
                if self.rates[k] > PARALLEL and self.multipliers[k] / self.rates[k] < length:
                    first, length = k, self.multipliers[k] / self.rates[k]
            if not length < INFINITY:
                return False
            add_scaled(self.step, length, self.rest, self.n)
            add_scaled(self.multipliers, -length, self.rates, q)
            gap, multiplier = gap - length * size * size, multiplier + length
            if first < 0:
                break
            self.release(first)
        fill(self.basis + q * self.n, 0, self.n)
        add_scaled(self.basis + q * self.n, 1 / size, self.rest, self.n)
        parts[q], self.active[q], self.signs[q], self.multipliers[q] = size, i, sign, multiplier
        self.n_active += 1
        return True

    cdef double split(self, int64_t i, double sign, double* parts) noexcept nogil:
        """Split a limit's normal into its parts along the basis and a rest. Return its length."""
        cdef int64_t k, _, n = self.n
        cdef double part
        fill(self.rest, 0, n)
        fill(parts, 0, self.n_active)
        if i >= self.n_rows:
            self.rest[i - self.n_rows] = sign
        else:
            for k in range(self.starts[i], self.starts[i + 1]):
                self.rest[self.axes[k]] += (
                    sign * self.entries[k] * self.weights[self.axes[k]] / self.norms[i])
        for _ in range(2):  # the second pass removes what rounding left
            for k in range(self.n_active):
                part = dot(self.basis + k * n, self.rest, n)
                add_scaled(self.rest, -part, self.basis + k * n, n)
                parts[k] += part
        return sqrt(dot(self.rest, self.rest, n))

    cdef void release(self, int64_t k) noexcept nogil:
        """Close the gap in the triangle, and mend its shape by Givens' rotations."""
        cdef int64_t i, j, n = self.n, room = self.max_active + 1
        cdef double a, b, size
        cdef double* pair
        self.n_active -= 1
        for i in range(k, self.n_active):
            self.active[i], self.signs[i] = self.active[i + 1], self.signs[i + 1]
            self.multipliers[i] = self.multipliers[i + 1]
            copy(self.triangle + i * room, self.triangle + (i + 1) * room, i + 2)
        for i in range(k, self.n_active):
            a, b = self.triangle[i * room + i], self.triangle[i * room + i + 1]
            size = sqrt(a * a + b * b)
            for j in range(i, self.n_active):
                pair = self.triangle + j * room + i
                turn(pair, pair + 1, 1, a / size, -b / size)
            turn(self.basis + i * n, self.basis + (i + 1) * n, n, a / size, -b / size)
