"""LocalTracker as the engine sees it: its saved state, and the calls that reach the method.

docs/local-tracker.md has a map of the modules that hold the method.
"""
import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t

from cswarm._engine.machine cimport Census, Machine
from cswarm._engine.state cimport read_rows, write_rows
from cswarm._kernels.algebra cimport copy, fill
from cswarm.optimizers.local_tracker.climb cimport Climb
from cswarm.optimizers.local_tracker.constants cimport Tuning
from cswarm.optimizers.local_tracker.filters cimport N_FILTERS, Filters, Pool, Slope, lay_out_bank
from cswarm.optimizers.local_tracker.frame cimport MAX_TURNED, adopt_box, component, confine
from cswarm.optimizers.local_tracker.guard cimport Guard
from cswarm.optimizers.local_tracker.heading cimport Travel
from cswarm.optimizers.local_tracker.lag cimport Lag
from cswarm.optimizers.local_tracker.level cimport Level, is_unsettled
from cswarm.optimizers.local_tracker.model cimport (
    Direction, Model, align, dither, drop_heading, move_to,
)
from cswarm.optimizers.local_tracker.noise cimport NoiseEstimate
from cswarm.optimizers.local_tracker.planning cimport hand_out
from cswarm.optimizers.local_tracker.probes cimport (
    CLOSED, LAG_TEST, MAX_POINTS, close_probes, numbers_per_probe,
)
from cswarm.optimizers.local_tracker.readings cimport take_cost
from cswarm.optimizers.local_tracker.recovery cimport N_DARK, Recovery
from cswarm.optimizers.local_tracker.tracker cimport (
    LOST, PROBING, RESTING, RETREATING, STEPPING, TRACKING, Progress, Tracker, can_climb, enter,
    is_failing, on_change,
)
from cswarm.optimizers.moves cimport Moves, way_to


@cython.final
cdef class Follower(Machine):
    cdef Tuning tuning
    cdef Model model
    cdef Tracker tracker
    cdef Guard guard  # None without limits
    cdef int64_t dim

    def __init__(self, problem, max_step, periodic, tuning):
        Machine.__init__(self, problem)
        self.dim, self.tuning = self.box.dim, tuning._asdict()
        self.make_model(max_step, periodic)
        self.make_tracker()
        if self.n_monitors:
            self.guard, self.model.is_guarded = Guard(self, problem.limits), True
            self.guard.model = &self.model
        self.make_batch(1)
        self.works_in_batches = self.follows_best = False

    cdef double* record(self, str name, int64_t n_bytes) except NULL:
        """Saved room for structs of doubles."""
        return self.reals(name, n_bytes // sizeof(double))

    cdef int make_tracker(self) except -1:
        cdef Tracker* tracker = &self.tracker
        tracker.tuning, tracker.model, tracker.stream = &self.tuning, &self.model, &self.stream
        tracker.n_readings, tracker.n_jumps = &self.n_evaluations, &self.n_changes_detected
        tracker.best_cost, tracker.informed = &self.best_cost, self.informed
        tracker.start_points, tracker.n_start_points = self.start_points, self.n_start_points
        tracker.progress = <Progress*>self.record("progress", sizeof(Progress))
        tracker.noise_estimate = <NoiseEstimate*>self.record("noise", sizeof(NoiseEstimate))
        tracker.climb = <Climb*>self.record("climb", sizeof(Climb))
        tracker.level = <Level*>self.record("level", sizeof(Level))
        tracker.travel = <Travel*>self.record("travel", sizeof(Travel))
        tracker.mark = self.reals("mark", self.dim)
        tracker.lag = <Lag*>self.record("lag", sizeof(Lag))
        tracker.recovery = <Recovery*>self.record("recovery", sizeof(Recovery))
        tracker.latest = self.rows("latest", 1, self.box.stride)
        tracker.last_good = self.reals("last_good", self.dim)
        tracker.found = self.reals("found", self.dim)
        self.keep_integer("mode", &tracker.mode, RESTING, LOST)
        self.keep_integer("why", &tracker.why, PROBING, RETREATING)
        self.keep_integer("cursor", &tracker.cursor, 0, self.dim)
        self.keep_integer("doubted", &tracker.doubted, -1, self.model.probes.size - 1)
        self.keep_integer("linked", &tracker.linked, -1, self.model.probes.size - 1)
        return 0

    cdef int make_model(self, max_step, periodic) except -1:
        cdef Model* model = &self.model
        cdef int64_t dim = self.dim, size = 64 if dim <= 128 else 16
        cdef double* moves = self.scratch_rows(2, dim)
        widths = [self.box.width[axis] for axis in range(dim)]
        write_rows(moves, [max_step, np.multiply(widths, periodic)], 2, dim, dim)
        model.tuning, model.box, model.dim = &self.tuning, &self.box, dim
        model.setting, model.scratch = self.best_point, self.scratch_rows(4, dim)
        model.directions = <Direction*>self.record("directions", (dim + 1) * sizeof(Direction))
        model.slopes = <Slope*>self.record("slopes", (dim + 1) * sizeof(Slope))
        self.keep_real("first_amplitude", &model.first_amplitude)
        self.keep_real("pressed_amplitude", &model.pressed_amplitude)
        self.keep_real("mean_evidence", &model.mean_evidence)
        self.keep_real("saved", &model.saved)
        self.keep_integer("repeated", &model.repeated, -1, dim)

        model.frame.moves, model.frame.dim = Moves(&self.box, moves, moves + dim), dim
        model.frame.unit = self.reals("unit", dim)
        model.frame.basis = self.reals("basis", dim * dim if dim <= MAX_TURNED else 1)
        model.doubts = self.reals("doubts", dim * dim if dim <= MAX_TURNED else 1)
        model.frame.heading = self.reals("heading", dim)
        self.keep_integer("is_turned", &model.frame.is_turned, 0, dim <= MAX_TURNED)

        model.probes.frame, model.probes.size = &model.frame, size
        model.probes.kinds = self.integers("probe.kinds", size, CLOSED, LAG_TEST)
        model.probes.directions = self.integers("probe.directions", 2 * size, 0, dim)
        model.probes.n_out = self.integers("probe.n_out", size, 0, MAX_POINTS)
        model.probes.numbers = self.reals("probe.numbers", size * numbers_per_probe(dim))
        model.probes.bias = self.reals("probe.bias", dim)
        model.probes.unbiased = self.scratch_rows(1, dim)
        self.keep_integer("probe.newest", &model.probes.newest, 0, size - 1)

        model.bank.tuning, model.bank.n_free = &self.tuning, self.box.n_free
        model.bank.slopes, model.bank.work = model.slopes, self.scratch_rows(2, N_FILTERS)
        model.bank.filters = <Filters*>self.record("filters", (dim + 1) * sizeof(Filters))
        model.bank.pool = <Pool*>self.record("pool", sizeof(Pool))
        lay_out_bank(&model.bank)
        return 0

    cdef void begin(self) noexcept nogil:
        adopt_box(&self.model.frame)
        copy(self.tracker.latest, self.best_point, self.dim)
        copy(self.tracker.last_good, self.best_point, self.dim)
        fill(self.tracker.recovery.dark, NAN, N_DARK)
        self.model.first_amplitude = self.tuning.first_amplitude
        self.tracker.progress.start_cost = self.tracker.progress.earlier_cost = INFINITY
        self.tracker.noise_estimate.last_cost = NAN
        self.tracker.cursor = self.dim - 1
        self.tracker.progress.may_climb = can_climb(&self.tracker)
        enter(&self.tracker, RESTING)

    cdef void heed_change(self) noexcept nogil:
        if self.change_pending:
            self.change_pending = False
            on_change(&self.tracker)

    cdef void propose(self) noexcept nogil:
        self.improvise(self.points)
        self.batch_size = 1

    cdef void improvise(self, double* point) noexcept nogil:
        self.heed_change()
        hand_out(&self.tracker, self.guard, point)

    cdef void absorb(self, int64_t count) noexcept nogil:
        if count:
            self.observe(self.points, self.costs[0])

    cdef void take_reading(self, const double* point, double cost, double se,
                           const double* monitors) noexcept nogil:
        cdef bint has_jumped = False
        if self.model.is_guarded and monitors != NULL:
            has_jumped = self.guard.record(point, monitors) and not self.guard.is_over
            if self.guard.has_failed or self.guard.n_broken and self.is_unchecked():
                cost = NAN
        self.observe(point, cost)
        if has_jumped:
            close_probes(&self.model.probes)

    cdef bint is_unchecked(self) noexcept nogil:
        """Whether a good reading would be moved to on its own merit."""
        return (not self.tracker.progress.n_started
                or self.tracker.mode == LOST and not self.guard.is_over)

    cdef void observe(self, const double* point, double cost) noexcept nogil:
        self.n_iterations += 1
        self.heed_change()
        take_cost(&self.tracker, point, cost)

    cdef Census census(self) noexcept nogil:
        return Census(self.tracker.latest, 1, self.best_point, &self.best_cost, 1)

    @property
    def status(self):
        cdef bint is_troubled = is_unsettled(self.tracker.level) or is_failing(&self.tracker)
        if self.tracker.mode == TRACKING and not is_troubled:
            return "tracking"
        return "lost" if self.tracker.mode == LOST else "locking"

    @property
    def reason(self):
        return ("probe", "step", "search", "retreat")[self.tracker.why]

    def settle(self):
        steps = way_to(&self.model.frame.moves, self.tracker.latest, self.best_point)
        self.tracker.why = STEPPING
        return np.array(steps)

    def findings(self):
        latest = read_rows(self.tracker.latest, 1, self.dim, self.box.stride)
        amplitudes = [dither(&self.model, i) for i in range(self.dim) if self.box.width[i]]
        values = np.array([self.best_value, NAN])
        return np.vstack([self.best_x, latest]), values, np.full(2, min(amplitudes, default=0.0))

    def resume(self, x, values, radii):
        cdef double usual = self.tuning.first_amplitude
        if len(x):
            write_rows(self.best_point, x[0], 1, self.dim, self.box.stride)
            self.tracker.progress.n_started = not self.n_start_points
            if 0 < radii[0] < usual:
                self.model.first_amplitude = max(radii[0], 1e-3 * usual)
        latest = x[1] if len(x) > 1 else self.best_x
        write_rows(self.tracker.latest, latest, 1, self.dim, self.box.stride)
        copy(self.tracker.last_good, self.best_point, self.dim)

    def take_over(self, Machine old not None):
        cdef Follower earlier = old
        cdef Model* model = &self.model
        cdef int64_t axis
        self.import_state(old.export_state())
        self.drop_batch()
        # This machine was given only the last of the starting points, if any.
        cdef double n_left = max(earlier.n_start_points, 1) - earlier.tracker.progress.n_started
        self.tracker.progress.n_started = max(max(self.n_start_points, 1) - n_left, 0.0)
        adopt_box(&model.frame)
        drop_heading(model)
        self.tracker.travel.distance = self.tracker.travel.lead = 0
        confine(&model.frame, self.tracker.last_good)
        copy(model.scratch, self.best_point, self.dim)
        cdef bint is_stopped = confine(&model.frame, model.scratch)
        move_to(model, model.scratch)
        if is_stopped:
            self.best_cost = NAN
            self.change_pending = True
            self.heed_change()
        for axis in range(self.dim):
            if not self.box.width[axis]:
                is_stopped |= component(&model.frame, axis, axis) < 1
                model.repeated = -1
        if model.frame.is_turned and is_stopped:
            align(model)
