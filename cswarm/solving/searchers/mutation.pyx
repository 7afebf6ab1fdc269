"""A search for integer axes: change a few coordinates of the best point by whole steps."""
import math

import numpy as np

cimport cython
cimport numpy as cnp
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport floor, fmod, frexp, ldexp
from libc.stdint cimport int64_t

from cswarm._engine.state cimport Stateful, read_rows, write_rows
from cswarm._kernels.algebra cimport clamp, copy

from cswarm.solving.constraints import INFEASIBLE

cnp.import_array()

cdef int64_t BATCH = 8
cdef int64_t MAX_BATCH = 64  # batches grow to this while none gains
cdef int64_t CANDIDATES = 6  # for each place in a batch
cdef int64_t MAX_MOVES = 4
cdef double MOST_TO_LIST = 2.0**53

# What each of a move's random numbers decides.
cdef enum:
    SIGN, AXIS, SCALE, IS_LONG, LENGTH, N_MOVES, N_DRAWS


cdef inline double* numbers(cnp.ndarray array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef inline double sign_of(double x) noexcept:
    return (x > 0) - (x < 0)


@cython.final
cdef class Mutation(Stateful):
    cdef object space, polytope, seen, rng
    cdef object axes  # the integer ones that are free
    cdef object moves  # of the last batch: for each point and each of `axes`, -1, 0 or 1
    cdef object is_ordered  # for each of `axes`
    cdef int64_t dim, size
    # For each axis of the box.
    cdef double* lower
    cdef double* upper
    cdef double* is_choice
    cdef double* here
    cdef double* effects  # of a rise, as far as it is known
    cdef int64_t* movable  # the axes that can rise from `here`, and then those that can fall
    cdef int64_t n_rising, n_falling
    # The whole grid, in a scattered order.
    cdef int64_t n_points, n_listed, index, stride

    def __init__(self, space, polytope, seen, rng):
        self.space, self.polytope, self.seen, self.rng = space, polytope, seen, rng
        self.axes = space.integers[(space.lower < space.upper)[space.integers]]
        self.is_ordered = ~np.isin(self.axes, space.choices)
        cdef int64_t dim = space.dim
        self.dim, self.size, self.movable = dim, BATCH, <int64_t*>self.allocate(2 * dim)
        self.lower, self.upper = self.scratch_rows(1, dim), self.scratch_rows(1, dim)
        self.here, self.effects = self.scratch_rows(1, dim), self.scratch_rows(1, dim)
        self.is_choice = self.scratch_rows(1, dim)
        write_rows(self.lower, space.lower, 1, dim, dim)
        write_rows(self.upper, space.upper, 1, dim, dim)
        write_rows(self.is_choice, np.isin(np.arange(dim), space.choices), 1, dim, dim)
        if space.n_points <= MOST_TO_LIST:
            self.n_points = int(space.n_points)
            self.index, self.stride = rng.integers(self.n_points), int(0.618 * self.n_points)
            while math.gcd(self.stride, self.n_points) != 1:
                self.stride += 1

    def __bool__(self):
        return len(self.axes) > 0

    def batch(self, parent):
        """New points near `parent`; once those are used up, any that the grid has left, or none."""
        space, polytope = self.space, self.polytope
        x = space.from_box(parent[None])
        if polytope:
            x = polytope.with_whole_steps(x, space.unrounded(parent[None]))
        write_rows(self.here, x, 1, self.dim, self.dim)
        points = self.mutants()
        if polytope:  # further steps, on random axes, but not back
            wanted = points + 0.5 * np.sign(points - x) + self.rng.uniform(-0.2, 0.2, points.shape)
            points = np.ascontiguousarray(polytope.with_whole_steps(points, wanted))
        points = self.most_promising(points)
        self.moves = np.sign(points - x)[:, self.axes] * self.is_ordered
        batch = np.repeat(parent[None], len(points), axis=0)
        batch[:, self.axes] = space.to_box(points)[:, self.axes]
        return batch

    def learn(self, losses):
        """Take how much worse than its parent each point of the batch is."""
        self.size = BATCH if losses.min() <= 0 else min(self.size + 1, MAX_BATCH)
        is_usable = abs(losses) < INFEASIBLE / 2
        moves, losses = self.moves[is_usable], losses[is_usable]
        if not len(losses):
            return
        # A step of least squares, in which no outlier counts for much.
        effects = read_rows(self.effects, 1, self.dim, self.dim)[0]
        most = 4 * np.sort(abs(losses))[len(losses) // 2]
        errors = losses.clip(-most, most) - (moves * effects[self.axes]).sum(axis=1)
        shares = errors / np.maximum(abs(moves).sum(axis=1), 1)
        counts = np.maximum(abs(moves).sum(axis=0), 1)
        effects[self.axes] += (shares[:, None] * moves).sum(axis=0) / counts
        write_rows(self.effects, effects, 1, self.dim, self.dim)

    cdef object mutants(self):
        """A few moves each. They rise and fall in turn, which tends to keep a sum."""
        cdef int64_t j, k, move, count = CANDIDATES * self.size
        cdef int64_t most = min(<int64_t>len(self.axes), MAX_MOVES)
        cdef list axes = self.axes.tolist()
        self.n_rising = self.n_falling = 0
        for j in axes:
            self.movable[self.n_rising] = j
            self.n_rising += self.here[j] < self.upper[j]
        for j in axes:
            self.movable[self.n_rising + self.n_falling] = j
            self.n_falling += self.here[j] > self.lower[j]
        points, draws = np.empty((count, self.dim)), self.rng.random((count, most, N_DRAWS))
        cdef double* point
        cdef const double* draw
        cdef bint rises
        for k in range(count):
            point, draw = numbers(points) + k * self.dim, numbers(draws) + k * most * N_DRAWS
            copy(point, self.here, self.dim)
            rises = True
            for move in range(1 + <int64_t>(draw[N_MOVES] * most)):
                rises ^= draw[move * N_DRAWS + SIGN] < (0.75 if move else 0.5)
                self.move(point, rises, draw + move * N_DRAWS)
        return points

    cdef void move(self, double* point, bint rises, const double* draw) noexcept:
        rises = (rises and self.n_rising) or not self.n_falling
        cdef int64_t j = self.movable[
            <int64_t>(draw[AXIS] * self.n_rising) if rises
            else self.n_rising + <int64_t>(draw[AXIS] * self.n_falling)]
        cdef double length, x = self.here[j]
        cdef int n_scales = 0
        if self.is_choice[j]:  # any other option is as near as the next
            x = fmod(x + 1 + floor(draw[LENGTH] * self.upper[j]), self.upper[j] + 1)
        else:
            if draw[IS_LONG] < 0.5:
                frexp(self.upper[j] - self.lower[j], &n_scales)
            length = floor(ldexp(1 + draw[LENGTH], <int>(draw[SCALE] * n_scales)))
            x += length if rises else -length
        point[j] = clamp(x, self.lower[j], self.upper[j]) + 0.0

    cdef object most_promising(self, points):
        """A batch of those that are new, filled up from the rest of the grid."""
        cdef int64_t j, k, dim = self.dim
        cdef const double* rows = numbers(points)
        cdef dict new = {}
        promises, listed = np.zeros(len(points)), np.empty(dim)
        for k in range(len(points)):
            for j in range(dim):
                if rows[k * dim + j] != self.here[j]:
                    numbers(promises)[k] += self.effects[j] * sign_of(
                        rows[k * dim + j] - self.here[j])
        for k in promises.argsort(kind="stable").tolist():
            if len(new) < self.size:
                self.add_if_new(new, rows + k * dim)
        while len(new) < self.size and self.n_listed < self.n_points:
            self.list_next(numbers(listed))
            self.add_if_new(new, numbers(listed))
        return np.frombuffer(b"".join(new)).reshape(-1, dim)

    cdef int add_if_new(self, dict new, const double* point) except -1:
        key = PyBytes_FromStringAndSize(<const char*>point, self.dim * sizeof(double))
        if key not in self.seen:
            new[key] = None
        return 0

    cdef void list_next(self, double* point) noexcept:
        cdef int64_t j, count, rest = self.index
        for j in range(self.dim):
            count = <int64_t>(self.upper[j] - self.lower[j]) + 1
            point[j], rest = self.lower[j] + rest % count, rest // count
        self.index, self.n_listed = (self.index + self.stride) % self.n_points, self.n_listed + 1
