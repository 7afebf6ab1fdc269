"""SurfaceSearch's state machine: a round of probes, a fit, a step, and a new frame."""
import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, fabs, floor, isfinite, isnan, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcmp

from cswarm._engine.machine cimport Census, Machine
from cswarm._engine.state cimport read_rows, write_rows
from cswarm._kernels.algebra cimport argsort, clamp, copy, fill
from cswarm._kernels.stream cimport below, between, uniform
from cswarm.optimizers.limits cimport Limits, make_slabs
from cswarm.optimizers.moves cimport Moves, approach, way_to
from cswarm.optimizers.samples cimport (
    OUTLIER, Samples, Summary, add_row, find_row, keep_rows, point_of, root_sum, summary_of,
)
from cswarm.optimizers.surface cimport DIAGONAL, FULL, Scales, Surface
from cswarm.optimizers.surface_search.block cimport Block, axis_of, gather, scatter, short_of_walls
from cswarm.optimizers.surface_search.constants cimport Tuning
from cswarm.optimizers.surface_search.design cimport (
    Design, add_axes, add_pairs, add_point, begin_design,
)
from cswarm.optimizers.surface_search.frame cimport Frame, to_places, to_point
from cswarm.optimizers.surface_search.newton cimport (
    Newton, find_step, make_round, read_slabs, read_surface,
)
from cswarm.optimizers.surface_search.sizing cimport (
    Sizing, adapt_frame, balanced_size, least_size, mean_radius, open_frame,
)

from cswarm.optimizers.surface import count_terms

cdef int64_t MAX_CROSSED = 15  # axes with cross terms, whose cost grows as the fourth power
cdef int64_t MAX_BLOCK = 40  # axes
cdef int64_t N_ODD = 5  # repeats in a row that disagree with their points' readings: a change

cdef enum Purpose:
    START
    STEP
    PROBE
    CHECK


cdef struct Progress:
    double n_started  # starting points handed out
    double n_rounds  # in this block's turn
    double round  # its number, which grows by the readings of each
    double n_repeats  # passes through the design that are still to begin
    double n_out  # points handed out in this round
    double n_in  # readings in this round
    double n_odd
    double n_safe  # readings within the limits
    double memory  # readings that still count; 0 before the first fit
    double previous_cost
    double previous_error


@cython.final
cdef class Climber(Machine):
    cdef Tuning tuning
    cdef Surface surface  # its responses are the cost, the monitors and failure
    cdef Samples* samples
    cdef Limits limits
    cdef Block block
    cdef Frame frame
    cdef Design design
    cdef Newton newton
    cdef Moves moves
    cdef Sizing sizing
    cdef Progress* progress
    cdef bint is_paired  # the costs of a round share an error
    cdef bint is_guarded  # the probes keep the limits too
    cdef int64_t n  # the axes of a block
    cdef int64_t purpose
    # Whole points.
    cdef double* centre
    cdef double* previous  # the centre of the last fit
    cdef double* latest  # the point last handed out
    cdef double* units  # the frame's extents, kept between a block's turns; 0 if unknown
    # Scratch.
    cdef double* target
    cdef double* z
    cdef double* work

    def __init__(self, problem, tuning, max_step, *, grain=0, paired=False, is_live=True):
        """A live one hands out one point at a time, and keeps each within the limits."""
        Machine.__init__(self, problem)
        self.works_in_batches = self.follows_best = False
        self.tuning, self.is_paired = tuning._asdict(), paired
        self.is_guarded = is_live and self.n_monitors
        self.make_block(problem, grain)
        cdef int64_t n = self.n, dim = self.box.dim, stride = self.box.stride
        terms = FULL if self.block.n_free <= MAX_CROSSED else DIAGONAL
        cdef int64_t p = count_terms(n, terms), max_pairs = n
        if not (self.is_guarded or self.is_paired):
            max_pairs = max(n, p // 3)
        self.make_batch(1 if is_live else 2 * max_pairs + 2)
        self.surface = Surface(self, "surface", n, terms, self.n_monitors + 2, 150 + 6 * p,
                               0 if self.is_paired or self.is_guarded else self.tuning.drift)
        self.samples = &self.surface.samples
        self.limits = Limits(self, self.surface, problem.limits, self.is_guarded)
        if self.is_guarded:  # a monitor that cannot be read may stand for harm
            self.limits.high[self.n_monitors] *= 0.5
        self.frame = Frame(n, self.reals("frame.centre", n), self.reals("frame.unit", n),
                           self.reals("frame.axes", n * n), terms == FULL,
                           self.scratch_rows(2 * n, n))
        self.design = Design(&self.block, &self.frame, &self.stream, max_pairs,
                             self.reals("design.points", (2 * max_pairs + 2) * n), 0, 0,
                             self.scratch_rows(n + 1, n))
        self.keep_integer("design.count", &self.design.count, 0, 2 * max_pairs + 2)
        self.keep_integer("design.next", &self.design.next, 0, 2 * max_pairs + 2)
        self.make_newton()
        self.moves = Moves(&self.box, self.scratch_rows(1, dim), self.scratch_rows(1, dim))
        write_rows(self.moves.max_step, max_step, 1, dim, dim)
        self.progress = <Progress*>self.reals("progress", sizeof(Progress) // sizeof(double))
        self.keep_integer("purpose", &self.purpose, START, CHECK)
        self.centre, self.latest = self.rows("centre", 1, stride), self.rows("latest", 1, stride)
        self.previous, self.units = self.rows("previous", 1, stride), self.reals("units", dim)
        self.target, self.z = self.scratch_rows(1, stride), self.scratch_rows(1, n)
        self.work = self.scratch_rows(1, n)
        self.sizing = Sizing(&self.tuning, &self.block, &self.frame, self.moves.max_step, NULL,
                             self.centre, 0, self.scratch_rows(3, n))
        if self.n_start_points:
            self.sizing.x0 = self.start_points
        self.keep_real("haste", &self.sizing.haste)

    cdef int make_block(self, problem, grain) except -1:
        free = np.flatnonzero(problem.upper > problem.lower).tolist() or [0]
        cdef int64_t k, dim = self.box.dim, n_free = len(free)
        cdef int64_t n_blocks = 1 if self.is_guarded else (n_free - 1) // MAX_BLOCK + 1
        self.n = (n_free - 1) // n_blocks + 1
        self.block = Block(&self.box, self.n, n_free, <int64_t*>self.allocate(n_free), 0,
                           self.scratch_rows(1, dim), self.tuning.wall)
        for k in range(n_free):
            self.block.free_axes[k] = free[k]
        write_rows(self.block.grain, np.broadcast_to(grain, dim), 1, dim, dim)
        return self.keep_integer("block.first", &self.block.first, 0, n_free - 1)

    cdef int make_newton(self) except -1:
        cdef Newton* newton = &self.newton
        cdef int64_t n = self.n
        newton.n, newton.multipliers = n, self.reals("multipliers", self.limits.count)
        newton.directions, newton.hessian = self.scratch_rows(n, n), self.scratch_rows(n, n)
        newton.curvatures, newton.slopes = self.scratch_rows(1, n), self.scratch_rows(1, n)
        newton.step, newton.work = self.scratch_rows(1, n), self.scratch_rows(2, n)
        make_slabs(&newton.slabs, self, n + self.limits.count, n)
        return make_slabs(&newton.scaled, self, n + self.limits.count, n)

    cdef void begin(self) noexcept nogil:
        copy(self.centre, self.best_point, self.box.dim)
        copy(self.latest, self.best_point, self.box.dim)

    cdef Census census(self) noexcept nogil:
        return Census(self.latest, 1, self.best_point, &self.best_cost, 1)

    cdef void start_again(self) noexcept nogil:
        """After a change: from the best point, with nothing known but the noise."""
        cdef Progress* progress = self.progress
        cdef int64_t response
        copy(self.centre, self.best_point, self.box.dim)
        fill(self.units, 0, self.box.dim)
        self.change_pending, self.samples.n, self.design.count = False, 0, 0
        self.n_iterations += 1
        progress.n_rounds = progress.memory = progress.n_odd = self.sizing.haste = 0
        for response in range(self.samples.n_responses):
            self.surface.scales[response].signal = self.surface.scales[response].unit = 0

    # Points

    cdef void propose(self) noexcept nogil:
        cdef int64_t row
        self.batch_size = min(self.prepare(), self.n_rows)
        for row in range(self.batch_size):
            self.improvise(self.points + row * self.box.stride)

    cdef void improvise(self, double* point) noexcept nogil:
        cdef Progress* progress = self.progress
        cdef Design* design = &self.design
        self.prepare()
        if self.purpose == START:
            progress.n_started += approach(
                &self.moves, self.latest,
                self.start_points + <int64_t>progress.n_started * self.box.stride)
        elif self.purpose == CHECK:
            self.move_towards(self.earlier_point(4 * design.max_pairs))
        else:
            design.next += self.move_towards(design.points + design.next * self.n)
            progress.n_out += 1
        copy(point, self.latest, self.box.stride)

    cdef int64_t prepare(self) noexcept nogil:
        """Set the next point's purpose. Return how many can go out before their values are due."""
        cdef Progress* progress = self.progress
        cdef Design* design = &self.design
        if self.change_pending:
            self.start_again()
        if 0 <= progress.n_started < self.n_start_points:
            self.purpose = START
            return self.n_start_points - <int64_t>progress.n_started
        if progress.n_odd > 0 and self.samples.n:
            self.purpose = CHECK
            return 1
        if self.n_rows == 1 and design.next + 1 == design.count and self.is_idle_repeat():
            design.next += 1
        if self.is_all_out():
            if progress.n_in >= design.count:  # the others may never come
                self.end_round()
            else:
                progress.round += 1
                self.draw_design()
        if not design.count:
            self.open_block()
        if design.next >= design.count:
            design.next, progress.n_repeats = 0, progress.n_repeats - 1
        if self.n_rows == 1 and design.next + 1 < design.count and self.is_idle_repeat():
            design.next += 1
        self.purpose = PROBE if design.next else STEP
        return design.count - design.next

    cdef bint is_idle_repeat(self) noexcept nogil:
        """Whether the centre is next, while no value of this round has come back."""
        return (self.progress.n_out > 0 and not self.progress.n_in and self.design.count > 1
                and not memcmp(self.design.points, self.design.points + self.design.next * self.n,
                               self.n * sizeof(double)))

    cdef bint is_all_out(self) noexcept nogil:
        return 0 < self.design.count <= self.design.next and not self.progress.n_repeats > 0

    cdef bint move_towards(self, const double* part) noexcept nogil:
        if self.is_guarded and self.purpose == PROBE and self.progress.n_safe:
            to_places(&self.frame, part, 1, self.z)
            if self.limits.slide(self.z):
                to_point(&self.frame, self.z, self.work)
                part = self.work
        copy(self.target, self.best_point, self.box.dim)
        scatter(&self.block, part, self.target)
        return approach(&self.moves, self.latest, self.target)

    cdef const double* earlier_point(self, int64_t n_newest) noexcept nogil:
        cdef int64_t n_rows = self.samples.n
        return point_of(self.samples, n_rows - 1 - below(&self.stream, min(n_rows, n_newest)))

    cdef void open_block(self) noexcept nogil:
        open_frame(&self.sizing, self.units, self.is_guarded)
        self.progress.n_in = self.progress.n_repeats = 0
        self.progress.n_out = max(self.progress.n_started - self.n_evaluations, 0.0)
        begin_design(&self.design)
        add_axes(&self.design)
        if not (self.n_start_points or self.progress.memory):  # a second reading shows the noise
            add_point(&self.design, self.design.points)

    cdef void draw_design(self) noexcept nogil:
        """Rounds grow with the readings that count. Once they fill the design, it is repeated."""
        cdef Progress* progress = self.progress
        cdef int64_t n = self.n, most = self.design.max_pairs
        cdef double wanted = 0.5 * self.tuning.effort * progress.memory * n / self.block.n_free
        cdef int64_t n_pairs = <int64_t>clamp(max(wanted, n / 7.0 + uniform(&self.stream)),
                                              1 if self.frame.is_turned else n, most)
        progress.n_repeats = 0 if self.is_guarded else max(floor(wanted / most - 0.5), 0.0)
        # With one seed, its own slope would pass for the function's, and the noise for nothing.
        progress.n_repeats = max(progress.n_repeats, <double>self.is_paired)
        begin_design(&self.design)
        add_pairs(&self.design, n_pairs)
        if (self.samples.n and not (progress.n_repeats or self.is_paired)
                and uniform(&self.stream) < self.tuning.recheck * n_pairs):
            add_point(&self.design, <const double*>self.design.points if self.is_guarded
                      else self.earlier_point(2 * n_pairs + 1))

    # Readings

    cdef void absorb(self, int64_t count) noexcept nogil:
        cdef int64_t row
        for row in range(count):
            self.observe(self.points + row * self.box.stride, self.costs[row])

    cdef void observe(self, const double* point, double cost) noexcept nogil:
        self.take_reading(point, cost, NAN, NULL)

    cdef void take_reading(self, const double* point, double cost, double se,
                           const double* monitors) noexcept nogil:
        cdef Progress* progress = self.progress
        cdef bint is_broken = self.limits.is_broken(monitors), has_jumped = False
        if self.change_pending:
            self.start_again()
        if not fabs(cost) < 1e300:
            cost = NAN
        if not (self.design.count or progress.memory):
            self.take_start(point, NAN if is_broken else cost)
        gather(&self.block, point, self.work)
        copy(self.target, self.best_point, self.box.dim)
        scatter(&self.block, self.work, self.target)
        if not self.is_at(point, self.target):  # it is off the centre on an axis outside the block
            return
        if self.is_guarded:
            to_places(&self.frame, self.work, 1, self.z)
            has_jumped = self.limits.has_jumped(self.z, monitors)
            progress.round += has_jumped
        cdef int64_t row = self.row_for(self.work)
        cdef bint is_repeat = summary_of(self.samples, row, 0).count > 0
        if self.surface.add(row, 0, cost, se) and progress.n_rounds and not self.is_guarded:
            progress.n_odd += 1
        elif is_repeat or isnan(cost) or self.purpose == CHECK:
            progress.n_odd = 0
        self.limits.record(row, monitors, isnan(cost) and not is_broken)
        progress.n_in += 1
        progress.n_safe += not is_broken
        if progress.n_odd >= N_ODD:
            self.report_change()
            self.start_again()
            return
        if progress.n_rounds and not self.is_paired and self.is_at(point, self.best_point):
            self.check_centre(summary_of(self.samples, row, 0), is_broken)
        if has_jumped or (self.is_all_out() and progress.n_in >= progress.n_out):
            self.end_round()

    cdef bint is_at(self, const double* point, const double* other) noexcept nogil:
        cdef int64_t j
        for j in range(self.box.dim):
            if point[j] != other[j]:
                return False
        return True

    cdef void take_start(self, const double* point, double cost) noexcept nogil:
        """Before the first probe, the search stands at the best point that it was told of."""
        cdef int64_t j
        for j in range(self.box.dim):
            if not self.box.lower[j] <= point[j] <= self.box.upper[j]:
                return
        if not self.n_start_points:
            copy(self.latest, point, self.box.dim)
        if not (isnan(cost) or cost >= self.best_cost) or (
                isnan(self.best_cost) and not self.n_start_points):
            if self.n < self.block.n_free:  # a block's rows hold for one centre
                self.samples.n = 0
            self.best_cost = cost
            copy(self.best_point, point, self.box.dim)
            copy(self.centre, point, self.box.dim)

    cdef void check_centre(self, const Summary* summary, bint is_broken) noexcept nogil:
        """The centre is recommended before it has been read. It may prove a mistake."""
        cdef Progress* progress = self.progress
        cdef double error = root_sum(root_sum(self.surface.scales.noise, summary.error),
                                     progress.previous_error)
        cdef bint is_worse = summary.mean > progress.previous_cost + OUTLIER * error
        cdef bint has_failed = not (summary.count or is_broken)
        if has_failed or (summary.count and is_worse and not self.n_monitors):
            copy(self.best_point, self.previous, self.box.dim)
            self.best_cost = progress.previous_cost

    cdef int64_t row_for(self, const double* part) noexcept nogil:
        """Readings share a row only if they share a level."""
        cdef bint has_levels = self.is_paired or self.is_guarded
        cdef int64_t row = find_row(self.samples, part, self.progress.round * has_levels)
        if row < 0 and self.samples.n == self.samples.capacity:
            self.prune()
        return row if row >= 0 else add_row(self.samples, part, self.progress.round)

    cdef void prune(self) noexcept nogil:
        """Drop the rows that say least of the centre. Under limits that may drift, the oldest."""
        cdef int64_t k, row, n = self.samples.n
        cdef double* scores = self.surface.values
        cdef double distance, ratio = self.surface.scales.misfit / self.surface.scales.noise
        if not self.design.count:
            open_frame(&self.sizing, self.units, self.is_guarded)
        self.locate()
        for row in range(n):
            distance = self.surface.distances[row]
            scores[row] = -1e-9 * row / n + (not self.is_guarded) * (
                1 / max(summary_of(self.samples, row, 0).count, 1.0)
                + min(clamp(ratio * ratio, 1e-6, 1e6) * distance * distance * distance, 1e300))
        argsort(scores, self.surface.order, n)
        for k in range(n):
            row = self.surface.order[k]
            scores[row] = k < n - n // 8 or (k < n - 1 and self.design.count
                                             and self.samples.rounds[row] == self.progress.round)
        keep_rows(self.samples, scores)

    cdef void locate(self) noexcept nogil:
        gather(&self.block, self.centre, self.frame.centre)
        to_places(&self.frame, self.samples.points, self.samples.n, self.surface.places)
        self.surface.now = self.progress.round + self.progress.n_in / 2
        self.surface.select_rows()

    # The end of a round

    cdef void end_round(self) noexcept nogil:
        cdef Progress* progress = self.progress
        cdef int64_t j, row = find_row(self.samples, self.design.points, 0)
        cdef bint has_failed = row >= 0 and (
            summary_of(self.samples, row, self.n_monitors + 1).mean > 0.5)
        cdef double length = 0
        if has_failed and progress.n_rounds:
            copy(self.centre, self.previous, self.box.dim)
        cdef double size = self.fit()
        if size and self.adopt_lower_point(has_failed and not progress.n_rounds):
            size = self.fit()
        copy(self.previous, self.centre, self.box.dim)
        if size:
            length = self.step()
            size = 0.5 if has_failed else max(
                size, least_size(&self.sizing, self.surface, &self.newton, length))
        else:
            self.wander()
        adapt_frame(&self.sizing, self.surface, &self.newton, size or 1)
        for j in range(self.box.dim):
            self.best_point[j] = (floor(self.centre[j] + 0.5) if self.block.grain[j]
                                  else self.centre[j])
        self.n_iterations += 1
        progress.memory = progress.n_in + progress.memory / (
            1 + self.tuning.fading * length * length)
        progress.n_rounds += 1
        progress.round += max(progress.n_in, 1.0)
        progress.n_in = progress.n_out = 0
        if self.n < self.block.n_free and progress.n_rounds >= 3:
            scatter(&self.block, self.frame.unit, self.units)
            self.block.first = (self.block.first + self.n) % self.block.n_free
            progress.n_rounds = self.samples.n = self.design.count = 0
            return
        if self.is_guarded:  # the limits' predictions must hold in the new frame
            self.fit_limits()
        gather(&self.block, self.centre, self.frame.centre)
        self.draw_design()

    cdef double fit_limits(self) noexcept nogil:
        """Return the size of frame that suits those monitors that hold the search back."""
        cdef int64_t k
        cdef double size = INFINITY
        self.locate()
        for k in range(self.limits.count):
            if self.limits.fit(k) and self.newton.multipliers[k]:
                size = min(size, balanced_size(&self.sizing, self.surface, 1 + k))
        return size

    cdef double fit(self) noexcept nogil:
        """Return the size of frame that suits the readings, or 0 if none nearby has a value."""
        cdef double size = self.fit_limits()
        if not self.surface.fit(0, self.design.count * self.is_paired):
            return 0
        return min(size, balanced_size(&self.sizing, self.surface, 0))

    cdef bint adopt_lower_point(self, bint must_move) noexcept nogil:
        """Move to a point that was read, if both its readings and the fit put it clearly lower."""
        if self.n_monitors and not must_move:
            return False
        cdef int64_t j, k, row, best = -1
        cdef double bound, lowest = self.surface.coefficients[0]
        lowest -= OUTLIER * sqrt(self.surface.doubts[0]) * (not self.is_paired)
        lowest = INFINITY if must_move else lowest
        for k in range(self.surface.n_used):
            row = self.surface.used[k]
            bound = (self.surface.value_at(0, self.surface.places + row * self.n)
                     + max(self.surface.residuals[k], 0.0) + OUTLIER * sqrt(self.surface.noises[k]))
            if bound < lowest and self.surface.distances[row] > 0:
                best, lowest = row, bound
        if best < 0:
            return False
        for k in range(self.n):
            j = axis_of(&self.block, k)
            self.centre[j] = clamp(point_of(self.samples, best)[k], self.box.lower[j],
                                   self.box.upper[j])
        return True

    cdef double step(self) noexcept nogil:
        """Return its length."""
        cdef Scales* scales = self.surface.scales
        read_surface(&self.newton, self.surface, self.tuning.doubt)
        read_slabs(&self.newton, self.limits, &self.block, &self.frame)
        cdef double length = find_step(&self.newton, self.surface, self.tuning.reach)
        self.limits.slide(self.newton.step)
        self.progress.previous_cost = scales.offset + scales.unit * self.surface.coefficients[0]
        self.progress.previous_error = scales.unit * sqrt(self.surface.doubts[0])
        self.best_cost = scales.offset + scales.unit * self.surface.value_at(0, self.newton.step)
        self.move_centre(self.newton.step)
        return length

    cdef void move_centre(self, const double* z) noexcept nogil:
        cdef int64_t k
        to_point(&self.frame, z, self.work)
        for k in range(self.n):
            if isfinite(self.work[k]):
                self.centre[axis_of(&self.block, k)] = short_of_walls(
                    &self.block, k, self.frame.centre[k], self.work[k])

    cdef void wander(self) noexcept nogil:
        """No value is known nearby: make for the limits, or else try anywhere."""
        cdef int64_t j
        make_round(&self.newton)
        fill(self.z, 0, self.n)
        self.surface.scales[self.n_monitors + 1].unit = 0
        if self.limits.slide(self.z):
            self.move_centre(self.z)
        elif not self.is_guarded and isnan(self.best_cost):
            for j in range(self.box.dim):
                self.centre[j] = between(&self.stream, self.box.lower[j], self.box.upper[j])
            self.samples.n, self.progress.n_rounds = 0, -1

    # For Python

    @property
    def reason(self):
        return ("start", "step", "probe", "check")[self.purpose]

    @property
    def noise(self):
        """The estimated standard deviation of a reading near the centre."""
        return self.surface.scales.noise

    @property
    def proven_x(self):
        """The newest centre has not been read. Where readings can fail, the one before is safer."""
        if not (self.progress.memory and self.surface.scales[self.n_monitors + 1].step):
            return self.best_x
        return read_rows(self.previous, 1, self.box.dim, self.box.stride)[0]

    def radius(self):
        """The frame's size as a share of the box: a geometric mean, and 0 before it has one."""
        return mean_radius(&self.sizing)

    def n_due(self):
        """How many points can go out before their values are needed, or they repeat."""
        return self.prepare()

    def conclude(self):
        """Use the readings of a round that will not be finished."""
        if self.design.count and self.progress.n_in > 1:
            self.end_round()

    def settle(self):
        return np.array(way_to(&self.moves, self.latest, self.best_point))

    def findings(self):
        latest = read_rows(self.latest, 1, self.box.dim, self.box.stride)
        values = np.array([self.best_value, NAN])
        return np.vstack([self.best_x, latest]), values, np.full(2, self.radius() or NAN)

    def resume(self, x, values, radii):
        cdef int64_t j, dim = self.box.dim
        if len(x):
            write_rows(self.best_point, x[0], 1, dim, self.box.stride)
            # Under limits, it has to learn again how far it may go.
            if radii[0] > 0 and not self.is_guarded:
                for j in range(dim):
                    self.units[j] = min(radii[0], self.tuning.widest) * self.box.width[j]
        write_rows(self.latest, x[1] if len(x) > 1 else self.best_x, 1, dim, self.box.stride)
        copy(self.centre, self.best_point, dim)
