"""The ask/tell contract that every optimizer implements."""
import numpy as np

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, isnan
from libc.string cimport memcpy

from cswarm._engine.state cimport read_rows, write_rows
from cswarm._kernels.stream cimport SEARCH, seed_stream

cnp.import_array()


cdef inline double* numbers_of(array) noexcept:
    return <double*>cnp.PyArray_DATA(array)


cdef class Machine(Stateful):
    def __init__(self, problem):
        self.make_box(&self.box, problem.lower, problem.upper)
        self.sign = -1 if problem.maximize else 1
        self.informed = problem.informed
        self.follows_best = self.works_in_batches = True
        self.n_monitors = len(problem.limits)
        self.n_start_points = len(problem.x0)
        self.start_points = self.scratch_rows(self.n_start_points, self.box.stride)
        write_rows(self.start_points, problem.x0, self.n_start_points, self.box.dim,
                   self.box.stride)
        self.keep_stream("stream", &self.stream)
        self.keep_count("n_evaluations", &self.n_evaluations)
        self.keep_count("n_iterations", &self.n_iterations)
        self.keep_count("n_changes_detected", &self.n_changes_detected)
        self.keep_count("measured_since", &self.measured_since)
        self.keep_integer("change_pending", &self.change_pending, 0, 1)
        self.keep_real("best_cost", &self.best_cost)
        self.best_point = self.rows("best_point", 1, self.box.stride)

    cdef int make_batch(self, int64_t n_rows) except -1:
        self.n_rows = n_rows
        self.points = self.rows("points", n_rows, self.box.stride)
        self.costs = self.reals("costs", n_rows)
        self.keep_integer("batch_start", &self.batch_start, 0, n_rows)
        self.keep_integer("batch_size", &self.batch_size, 0, n_rows)
        self.keep_integer("n_told", &self.n_told, 0, n_rows)
        return self.keep_integer("n_asked", &self.n_asked, 0, n_rows)

    cdef int check_state(self) except -1:
        if (self.batch_start + self.batch_size > self.n_rows
                or self.n_told + self.n_asked > self.batch_size
                or 0 < self.batch_size == self.n_told):
            raise ValueError("the counts of the batch in progress contradict each other")
        batch = read_rows(self.points + self.batch_start * self.box.stride, self.batch_size,
                          self.box.dim, self.box.stride)
        if not (np.isfinite(batch).all() and np.isfinite(self.best_x).all()):
            raise ValueError("the best point and the batch in progress must be finite")
        return 0

    cdef void begin(self) noexcept nogil:
        pass

    cdef void propose(self) noexcept nogil:
        pass

    cdef void absorb(self, int64_t count) noexcept nogil:
        pass

    cdef Census census(self) noexcept nogil:
        return Census(self.points + self.batch_start * self.box.stride, self.batch_size,
                      NULL, NULL, 0)

    cdef void count_swarms(self, int64_t* n_free, int64_t* n_converged) noexcept nogil:
        n_free[0] = n_converged[0] = -1

    cdef void improvise(self, double* point) noexcept nogil:
        memcpy(point, self.best_point, self.box.stride * sizeof(double))

    cdef void observe(self, const double* point, double cost) noexcept nogil:
        cdef int64_t j
        for j in range(self.box.dim):
            if not self.box.lower[j] <= point[j] <= self.box.upper[j]:
                return
        if self.follows_best:
            self.offer_best(point, cost)

    cdef void take_reading(self, const double* point, double cost, double se,
                           const double* monitors) noexcept nogil:
        self.observe(point, cost)

    cdef void offer_best(self, const double* point, double cost) noexcept nogil:
        if not cost >= self.best_cost:
            self.best_cost = cost
            memcpy(self.best_point, point, self.box.stride * sizeof(double))

    cdef void report_change(self) noexcept nogil:
        self.n_changes_detected += 1
        self.best_cost = NAN

    cdef void reset(self, const Seed* seed) noexcept nogil:
        cdef int64_t j
        self.clear()
        seed_stream(&self.stream, seed, SEARCH)
        self.best_cost = NAN
        for j in range(self.box.dim):
            self.best_point[j] = (self.start_points[j] if self.n_start_points
                                  else self.box.lower[j] + 0.5 * self.box.width[j])
        self.begin()

    cdef int64_t ask(self, int64_t max_points) noexcept nogil:
        if self.batch_size == 0:
            self.propose()
        self.n_asked = min(max_points, self.batch_size - self.n_told)
        return self.n_asked

    cdef const double* asked(self) noexcept nogil:
        return self.points + (self.batch_start + self.n_told) * self.box.stride

    cdef void tell(self, const double* values) noexcept nogil:
        cdef double* costs = self.costs + self.n_told
        cdef double cost, lowest = INFINITY, sign = self.sign
        cdef int64_t k
        for k in range(self.n_asked):
            cost = sign * values[k]
            cost = cost if cost < INFINITY else INFINITY
            costs[k] = cost
            lowest = min(lowest, cost)
        if self.follows_best and not lowest >= self.best_cost:
            k = 0
            while costs[k] != lowest:
                k += 1
            self.offer_best(self.points + (self.batch_start + self.n_told + k) * self.box.stride,
                            lowest)
        self.n_evaluations += self.n_asked
        self.n_told += self.n_asked
        self.n_asked = 0
        if self.n_told == self.batch_size:
            self.absorb(self.n_told)
            self.batch_size = self.n_told = 0

    cdef void notify(self) noexcept nogil:
        self.change_pending = True
        if self.batch_size:
            self.absorb(self.n_told)
        self.batch_size = self.n_told = self.n_asked = 0
        self.best_cost = NAN

    def start(self, key, trial):
        cdef Seed seed
        seed.key, seed.trial = key, trial
        self.reset(&seed)

    def ask_points(self, int64_t max_points):
        cdef int64_t n = self.ask(max(1, max_points))
        return read_rows(self.asked(), n, self.box.dim, self.box.stride)

    def tell_values(self, cnp.ndarray values not None):
        # A typed memoryview would check the same, at the cost of several evaluations.
        if not (0 < cnp.PyArray_SIZE(values) == self.n_asked and cnp.PyArray_ISCARRAY_RO(values)
                and cnp.PyArray_TYPE(values) == cnp.NPY_FLOAT64):
            raise ValueError(f"expected {self.n_asked} contiguous doubles; got {values!r}")
        self.tell(<const double*>cnp.PyArray_DATA(values))

    def drop_batch(self):
        """Forget the batch in progress. Only for a machine that does not work in batches."""
        self.batch_size = self.n_told = self.n_asked = 0

    def improvise_points(self, int64_t count):
        cdef int64_t k, stride = self.box.stride
        rows = np.zeros((count + 1, stride))
        for k in range(count):
            self.improvise(numbers_of(rows) + k * stride)
        return read_rows(numbers_of(rows), count, self.box.dim, stride)

    def observe_points(self, points, values, se=None, monitors=None):
        """`se` has one number for each value, and `monitors` one row."""
        cdef int64_t k, count = len(values), stride = self.box.stride, width = self.n_monitors
        cdef double cost
        rows = np.zeros((count + 1, stride))
        write_rows(numbers_of(rows), points, count, self.box.dim, stride)
        if monitors is not None:
            monitors = np.ascontiguousarray(monitors, np.float64).reshape(count, width)
        for k in range(count):
            cost = self.sign * values[k]
            self.n_evaluations += 1
            self.take_reading(numbers_of(rows) + k * stride, cost if cost < INFINITY else INFINITY,
                              NAN if se is None else se[k],
                              NULL if monitors is None else numbers_of(monitors) + k * width)

    def offer_point(self, point, double value):
        """Show the value of a row early, while the batch waits for others."""
        row = np.zeros(self.box.stride)
        write_rows(numbers_of(row), point, 1, self.box.dim, self.box.stride)
        if not isnan(value):
            Machine.observe(self, numbers_of(row), self.sign * value)

    def alter_points(self, points):
        """Put the points that were really read in place of those asked."""
        write_rows(<double*>self.asked(), points, self.n_asked, self.box.dim, self.box.stride)

    def findings(self):
        """What outlasts a revision: points, their values (NaN if outdated), and their radii in
        box widths (NaN if unknown). A subclass may override this and `resume`."""
        cdef Census census = self.census()
        cdef int64_t n = census.n_memories
        values = self.sign * read_rows(census.memory_costs, 1, n, 0)[0] if n else np.empty(0)
        values[~np.isfinite(values) | bool(self.change_pending)] = NAN
        return self.memories, values, np.full(n, NAN)

    def resume(self, x, values, radii):
        """Go on from the findings of another revision, or of another box.

        It follows `start` and `carry_on`. The points are finite and in the box; their number, the
        values and the radii may be anything.
        """

    def take_over(self, Machine old not None):
        """Go on from a machine of the same optimizer in another box. It follows `carry_on`."""
        x, values, radii = old.findings()
        inside = x.clip(*read_rows(self.box.lower, 2, self.box.dim, self.box.stride))
        values[(inside != x).any(axis=1)] = NAN
        self.resume(inside, values, radii)

    def carry_on(self, n_evaluations, n_iterations, n_changes_detected, best_x, best_value):
        """Give a machine that has just started the counts and best point of an earlier one."""
        self.n_evaluations, self.n_iterations = n_evaluations, n_iterations
        self.n_changes_detected = n_changes_detected
        self.best_cost = self.sign * best_value
        write_rows(self.best_point, best_x, 1, self.box.dim, self.box.stride)

    def settle(self):
        """The points that lead from the last one handed out to `best_x`, as rows. A machine with a
        `max_step` overrides this, and then counts them as handed out."""
        return self.best_x.reshape(1, -1)

    @property
    def reason(self):
        """In one word, why the points last asked or improvised were chosen, if it can say."""
        return ""

    def notify_change(self):
        self.notify()

    @property
    def best_x(self):
        return read_rows(self.best_point, 1, self.box.dim, self.box.stride)[0]

    @property
    def best_value(self):
        return NAN if isnan(self.best_cost) else self.sign * self.best_cost

    @property
    def positions(self):
        cdef Census census = self.census()
        return read_rows(census.positions, census.n_positions, self.box.dim, self.box.stride)

    @property
    def memories(self):
        cdef Census census = self.census()
        return read_rows(census.memories, census.n_memories, self.box.dim, self.box.stride)
