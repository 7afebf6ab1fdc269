"""A quasi-Newton descent: Nocedal's limited-memory BFGS, with slopes from finite differences."""
cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cswarm._kernels.algebra cimport add_scaled, argsort, clamp, copy, dot, fill, vertex
from cswarm._kernels.stream cimport between
from cswarm.solving.searchers.searcher cimport MAX_BATCH, Searcher

# Steps for the differences, in units.
cdef double FORWARD_STEP = 5e-9
cdef double LEAST_CENTRAL_STEP = 1e-10
cdef double MOST_CENTRAL_STEP = 1e-6
cdef double CENTRAL_SHARE = 0.01  # of the last step's length
cdef double VISIBLE = 1e-12  # beside the costs: a change that the last slope promised must show
cdef double WIDEST_GRAIN = 0.01  # a flat this wide, as of an integer, is left to other searches
cdef int64_t FEW_AXES = 10

cdef double NEAR_ENOUGH = 0.15  # a line search ends this near its estimate of the best length
cdef int64_t ENOUGH_TRIALS = 6  # or after this many, if one gained
cdef double HOPELESS = 1e-3  # a gain this small, beside the gap to the best cost and the way so far
cdef int64_t SURVEY_TRIALS = 2  # before the wide differences are given up as misleading
cdef double SURVEY_TOLERANCE = 0.1
cdef double ALIKE = 1e-13  # two axes whose wide differences agree this well play the same part
cdef double SHIFT = 0.5  # in units, at most, on such an axis
# BFGS soon corrects a step that is too long, but is slow to lengthen one that is too short.
# It takes a step for each axis to correct, so on very few axes it can afford to be far bolder.
cdef double BOLDNESS = 1.5
cdef double MOST_BOLDNESS = 1000  # over the fourth power of their number

cdef enum:
    MAX_TRIALS = 16  # of one line search


cdef inline double power_of_ten(double least) noexcept nogil:
    """The lowest from `least` up. Such a step is exact for a function that rounds to decimals."""
    cdef double power = 1
    while power < min(least, 1e300):
        power *= 10
    while power / 10 >= least > 0:
        power /= 10
    return power


@cython.final
cdef class Descent(Searcher):
    cdef double* x
    cdef double x_cost
    cdef double* gradient
    cdef double* direction
    cdef double* compliance  # the first guess at the inverse Hessian's diagonal
    cdef double* offsets  # of the differences in the batch
    cdef double* work
    cdef bint is_central
    cdef bint is_surveying  # the first differences are a whole unit wide, and show curvature too
    # A function that rounds its input or its value has steps, which differences must span.
    cdef double* grain  # for each axis: 0, the least difference that does, or infinity if too wide
    cdef bint is_coarse  # whether any grain lies between
    cdef bint is_widening  # whether this round repeats differences that were too narrow
    cdef int64_t* open_axes  # those that lack a slope; the line search follows the last
    cdef int64_t n_open
    cdef int64_t n_done  # of those, in this round
    cdef int64_t n_kept  # for the next
    cdef public bint breaks_symmetry  # once
    cdef double* marks  # for each axis, a blend of the costs of its wide differences
    cdef int64_t n_poor  # steps in a row that gained next to nothing
    cdef double last_length
    cdef double widest_scale  # of the inverse Hessian, along any remembered step

    # The latest steps and the changes of gradient over them, in a ring.
    cdef int64_t memory
    cdef int64_t n_pairs
    cdef bint has_step
    cdef double* steps
    cdef double* changes
    cdef double* curvatures
    cdef double* shares

    # The line search: multiples of the direction in rising order, from 0, and their costs.
    cdef double lengths[MAX_TRIALS + 1]
    cdef double line_costs[MAX_TRIALS + 1]
    cdef int64_t n_trials
    cdef double next_length
    cdef double slope

    def __init__(self, problem):
        cdef int64_t dim = len(problem.lower)
        Searcher.__init__(self, problem, min(2 * dim, MAX_BATCH))
        self.memory = min(10 + 10 * dim, 200)
        self.x, self.gradient, self.direction = self.vector(), self.vector(), self.vector()
        self.compliance, self.work, self.grain = self.vector(), self.vector(), self.vector()
        self.marks = self.vector()
        self.open_axes = <int64_t*>self.allocate(dim)
        self.steps, self.changes = self.vector(self.memory), self.vector(self.memory)
        self.curvatures = self.scratch_rows(1, self.memory)
        self.shares = self.scratch_rows(1, self.memory)
        self.offsets = self.scratch_rows(1, self.n_rows)

    cdef void set_out(self) noexcept nogil:
        fill(self.x, 0, self.n)
        fill(self.compliance, 1, self.n)
        self.x_cost, self.last_length = self.origin_cost, 1
        fill(self.grain, 0, self.n)
        self.open_all_axes()
        self.n_pairs = self.n_poor = self.is_coarse = self.is_widening = 0
        self.is_central = self.is_surveying = True
        self.has_step, self.finished = False, not fabs(self.x_cost) < INFINITY

    cdef int64_t offer(self) noexcept nogil:
        if self.n_open:
            return self.offer_differences()
        copy(self.work, self.x, self.n)
        add_scaled(self.work, self.next_length, self.direction, self.n)
        self.place(0, self.work)
        return 1

    cdef void learn(self) noexcept nogil:
        if self.n_open:
            self.learn_slopes()
        else:
            self.learn_line()

    # The gradient

    cdef void open_all_axes(self) noexcept nogil:
        cdef int64_t j
        for j in range(self.n):
            self.open_axes[j] = j
        self.n_open, self.n_done, self.n_kept = self.n, 0, 0

    cdef int64_t offer_differences(self) noexcept nogil:
        cdef int64_t j, k, axis, sides = 1 + self.is_central, stride = self.box.stride
        cdef int64_t size = min(sides * (self.n_open - self.n_done), self.n_rows)
        cdef double reach, here
        self.place(0, self.x)
        for k in range(1, size):
            memcpy(self.points + k * stride, self.points, stride * sizeof(double))
        for k in range(size):
            j = self.open_axes[self.n_done + k // sides]
            axis = self.axes[j]
            here = self.points[k * stride + axis]
            reach = (1 if self.is_surveying else FORWARD_STEP if not self.is_central
                     else clamp(CENTRAL_SHARE * self.last_length, LEAST_CENTRAL_STEP,
                                MOST_CENTRAL_STEP))
            if 0 < self.grain[j] < INFINITY:
                reach = max(self.grain[j], 0.1 * CENTRAL_SHARE * self.last_length)
                if self.grain[j] > 4 * FORWARD_STEP:  # else it may be the rounding of doubles
                    reach = power_of_ten(reach * self.unit[j]) / self.unit[j]
            reach = max(reach, 1e-13 * (fabs(self.x[j]) + fabs(here) / self.unit[j]))
            reach = min(reach, (self.high[j] - self.low[j]) / 4)
            if self.x[j] + reach > self.high[j]:
                reach = -reach
            if k % sides:
                reach *= -1 if self.low[j] <= self.x[j] - reach <= self.high[j] else 2
            self.move(k, j, self.x[j] + reach)
            self.offsets[k] = (self.points[k * stride + axis] - here) / self.unit[j]
        return size

    cdef void learn_slopes(self) noexcept nogil:
        cdef int64_t i, j, k, sides = 1 + self.is_central
        cdef double slope, other, curvature
        for i in range(self.batch_size // sides):
            j, k = self.open_axes[self.n_done + i], i * sides
            if self.is_too_narrow(j, k):
                self.open_axes[self.n_kept] = j
                self.n_kept += 1
            slope, curvature = (self.cost(k) - self.x_cost) / self.offsets[k], 0
            if self.is_central:
                other = (self.cost(k + 1) - self.x_cost) / self.offsets[k + 1]
                curvature = 2 * (slope - other) / (self.offsets[k] - self.offsets[k + 1])
                if fabs(curvature) < INFINITY:
                    slope -= 0.5 * curvature * self.offsets[k]
                else:  # beside a failure, only the way that leads off from it is open
                    k += not fabs(slope) < INFINITY
                    slope, curvature = slope if fabs(slope) < INFINITY else other, 0
                    slope = slope if slope * self.offsets[k] < 0 else 0
            self.gradient[j] = slope if fabs(slope) < INFINITY else 0
            if self.is_surveying:
                self.marks[j] = self.cost(i * sides) + 0.7 * self.cost(i * sides + 1)
                curvature = max(curvature, fabs(self.gradient[j]) / 10)
                self.compliance[j] = 1 / curvature if curvature > 1e-100 else 0
        self.n_done += self.batch_size // sides
        if self.n_done < self.n_open:
            return
        self.n_open, self.n_done, self.n_kept = self.n_kept, 0, 0
        cdef bint was_coarse = self.is_coarse
        cdef int64_t n_coarse = 0
        for j in range(self.n):
            n_coarse += 0 < self.grain[j] < INFINITY
        # Slopes also vanish when a neuron dies, and on many axes a false alarm is dear.
        self.is_coarse = n_coarse > (0 if was_coarse else max(0, self.n - FEW_AXES) // 2)
        if n_coarse and not self.is_coarse:
            fill(self.grain, 0, self.n)
            self.n_open = 0
        if self.is_coarse != was_coarse:
            self.is_central = self.is_coarse
        if self.is_coarse and not was_coarse:  # on the other axes, a step may have been straddled
            self.open_all_axes()
        self.is_widening = self.n_open > 0
        if not self.n_open:
            self.remember()
            self.aim()

    cdef bint is_too_narrow(self, int64_t j, int64_t k) noexcept nogil:
        """Whether the difference in row `k` changed nothing, and a wider one is to be tried."""
        cdef double reach = fabs(self.offsets[k])
        cdef int n_flat = (self.cost(k) == self.x_cost) + (
            self.cost(k + self.is_central) == self.x_cost)
        if n_flat < (1 if self.is_widening else 2):  # one side may be level by chance
            return False
        cdef double size = max(fabs(self.x_cost), fabs(self.origin_cost))
        cdef bint was_promised = fabs(self.gradient[j]) * reach > VISIBLE * size
        if self.is_surveying or not (was_promised or self.is_coarse):
            return False
        if not 0 < 10 * reach < min(10 * WIDEST_GRAIN, self.high[j] - self.low[j]):
            self.grain[j] = INFINITY
        self.grain[j] = max(self.grain[j], 2 * reach)
        return self.grain[j] < INFINITY

    cdef void remember(self) noexcept nogil:
        cdef int64_t n = self.n, k = self.n_pairs % self.memory
        if not self.has_step:
            return
        add_scaled(self.changes + k * n, 1, self.gradient, n)
        self.curvatures[k] = dot(self.steps + k * n, self.changes + k * n, n)
        self.n_pairs += 0 < self.curvatures[k] < INFINITY

    # The direction

    cdef inline bint is_held(self, int64_t j) noexcept nogil:
        return self.x[j] <= self.low[j] if self.gradient[j] > 0 else self.x[j] >= self.high[j]

    cdef void aim(self) noexcept nogil:
        """The two-loop recursion, on the axes that no wall holds."""
        cdef int64_t i, j, k, n = self.n, oldest = max(0, self.n_pairs - self.memory + 1)
        cdef double* p = self.direction
        cdef double scale = 0
        cdef bint any_held = False
        for j in range(n):
            self.work[j] = not self.is_held(j)
            any_held |= not self.work[j]
            p[j] = -self.gradient[j] * self.work[j]
        for i in range(self.n_pairs - 1, oldest - 1, -1):
            k = i % self.memory
            if any_held:  # a wall seldom lets go, so its part of the memory is dropped for good
                for j in range(n):
                    self.steps[k * n + j] *= self.work[j]
                    self.changes[k * n + j] *= self.work[j]
                self.curvatures[k] = dot(self.steps + k * n, self.changes + k * n, n)
            if self.curvatures[k] > 0:
                self.shares[k] = dot(self.steps + k * n, p, n) / self.curvatures[k]
                add_scaled(p, -self.shares[k], self.changes + k * n, n)
                if not scale:
                    for j in range(n):
                        scale += self.steps[k * n + j] * self.steps[k * n + j] / self.compliance[j]
                    scale /= self.curvatures[k]
        for j in range(n):
            p[j] *= self.compliance[j]
        self.widest_scale = max(scale, self.widest_scale) if scale else 0
        cdef double boldness = max(BOLDNESS, MOST_BOLDNESS / (n * n) / (n * n)) if n > 1 else 1
        scale = boldness * self.widest_scale or (
            1 if self.is_surveying else self.last_length / sqrt(dot(p, p, n)))
        for j in range(n):
            p[j] *= scale
        for i in range(oldest, self.n_pairs):
            k = i % self.memory
            if self.curvatures[k] > 0:
                add_scaled(p, self.shares[k] - dot(self.changes + k * n, p, n) / self.curvatures[k],
                           self.steps + k * n, n)
        for j in range(n):
            if self.x[j] <= self.low[j] if p[j] < 0 else self.x[j] >= self.high[j]:
                p[j] = 0
        self.slope = dot(p, self.gradient, n)
        self.lengths[0], self.line_costs[0], self.n_trials = 0, self.x_cost, 1
        self.next_length = 1
        if not -INFINITY < self.slope < 0:
            self.advance(0)

    # The line search

    cdef void learn_line(self) noexcept nogil:
        cdef double* at = self.lengths
        cdef double* costs = self.line_costs
        cdef int64_t i = self.n_trials, last = self.n_trials, best = 0
        cdef double guess, lowest
        while i > 1 and at[i - 1] > self.next_length:
            at[i], costs[i] = at[i - 1], costs[i - 1]
            i -= 1
        at[i], costs[i] = self.next_length, self.cost(0)
        self.n_trials += 1
        for i in range(1, last + 1):
            best = i if costs[i] < costs[best] else best
        if best == 0 or last == 1:
            guess = 0.5 * self.slope * at[1] * at[1] / (self.slope * at[1] + costs[0] - costs[1])
            guess = clamp(guess, 0.1 * at[1], 0.5 * at[1]) if best == 0 else (
                clamp(guess, 0, 10 * at[1]) if guess > 0 else 10 * at[1])
        elif best == last:
            guess = vertex(at[last - 2], costs[last - 2], at[last - 1], costs[last - 1], at[last],
                           costs[last], &lowest)
            guess = min(guess, 10 * at[last]) if guess > at[last - 1] else 4 * at[last]
        else:
            guess = vertex(at[best - 1], costs[best - 1], at[best], costs[best], at[best + 1],
                           costs[best + 1], &lowest)
            if not costs[best + 1] < INFINITY:
                guess = 0.5 * (at[best] + at[best + 1])
        self.next_length = guess
        if last == (SURVEY_TRIALS if self.is_surveying and not best else MAX_TRIALS) or (
                best and (last >= ENOUGH_TRIALS or fabs(guess / at[best] - 1) < NEAR_ENOUGH)):
            self.advance(best)

    cdef void advance(self, int64_t trial) noexcept nogil:
        """Take the best step of the line search, which may be none."""
        cdef int64_t j, n = self.n, k = self.n_pairs % self.memory
        cdef double* step = self.steps + k * n
        cdef double gain = self.x_cost - self.line_costs[trial], moved, largest = 0
        for j in range(n if trial else 0):
            moved = clamp(self.x[j] + self.lengths[trial] * self.direction[j], self.low[j],
                          self.high[j])
            step[j], self.x[j] = moved - self.x[j], moved
            self.changes[k * n + j] = -self.gradient[j]
        if trial:
            self.last_length = sqrt(dot(step, step, n))
        self.x_cost = self.line_costs[trial]
        self.open_all_axes()
        self.has_step = trial and not self.is_surveying
        if self.is_surveying:
            for j in range(n):
                largest = max(largest, self.compliance[j])
            for j in range(n):
                self.compliance[j] = self.compliance[j] or largest or 1
            if fabs(self.lengths[trial] - 1) > SURVEY_TOLERANCE:  # the axes are coupled
                fill(self.compliance, 1, n)
            self.is_central = self.is_surveying = False
            if self.breaks_symmetry:
                self.shift_if_symmetric()
            return
        cdef double gap = self.x_cost - min(self.rival, self.best_cost) * (self.cost_scale or 1)
        if self.roams and gap > 0 and gain <= HOPELESS * min(gap, self.origin_cost - self.x_cost):
            self.finished = True
            return
        if gain > 1e-15 * fabs(self.x_cost):
            self.n_poor = 0
            if self.last_length < 20 * FORWARD_STEP and not self.is_central:
                self.is_central, self.has_step = True, False
            return
        # First the differences are suspected, and then the memory.
        self.n_poor += 1
        self.finished = self.n_poor > 2 or (self.is_central and not self.n_pairs)
        self.n_pairs *= not self.is_central
        self.is_central, self.has_step = True, False

    cdef void shift_if_symmetric(self) noexcept nogil:
        """Slopes never part variables that are alike, or wake those that multiply each other, as
        the weights of a neural network at 0. If most axes are such, set out again from nearby."""
        cdef int64_t i, j, n_alike = 0
        cdef int64_t* order = self.open_axes
        argsort(self.marks, order, self.n)
        copy(self.work, self.x, self.n)
        for i in range(1, self.n):
            if self.marks[order[i]] - self.marks[order[i - 1]] <= ALIKE:
                j, n_alike = order[i], n_alike + 1
                self.work[j] += between(&self.stream, -SHIFT, SHIFT)
        self.open_all_axes()
        self.breaks_symmetry = False
        if 2 * n_alike >= self.n:
            self.place(0, self.work)
            self.n_openings = 1
