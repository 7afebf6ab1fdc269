"""PeakTracker's state machine.

It does one task at a time, such as a step or a survey. While a change may come unannounced, a
task's points go out in pieces, with a look for the change between them.
"""
import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cswarm._engine.machine cimport Census, Machine
from cswarm._kernels.algebra cimport clamp
from cswarm._kernels.clouds cimport MAX_CLOUD_SIZE
from cswarm._kernels.geometry cimport BLOCK
from cswarm.optimizers.peak_tracker.bowl cimport land
from cswarm.optimizers.peak_tracker.changes cimport (
    Changes, learn_jump, learn_slope, outdate, rescale, respond,
)
from cswarm.optimizers.peak_tracker.clouds cimport SCOUT, Cloud, Clouds, row
from cswarm.optimizers.peak_tracker.constants cimport Tuning
from cswarm.optimizers.peak_tracker.schedule cimport Schedule, exposure, next_cloud
from cswarm.optimizers.peak_tracker.scouting cimport (
    DROPPED, GOES_ON, LEADS, Fate, Scouting, judge_scout, launch_first_scout, launch_scout,
    retire_scout,
)
from cswarm.optimizers.peak_tracker.situation cimport Situation, assess
from cswarm.optimizers.peak_tracker.strategy cimport rates_for, recall, sample, sample_one, update
from cswarm.optimizers.peak_tracker.survey cimport TRIO, draw_survey
from cswarm.optimizers.peak_tracker.sweep cimport Sweep
from cswarm.optimizers.peak_tracker.watch cimport (
    CHANGED, LOOK, NOISE_BEGAN, NOISE_ENDED, STEADY, UNSURE, Verdict, Watch,
)

from cswarm.optimizers.peak_tracker.findings import adopt_peaks, list_peaks

cdef int64_t STEPS_PER_ITERATION = 4  # about as many evaluations as a swarm's iteration
cdef double LEAST_JUMP = 1e-3  # a floor, as a share of what a shift costs


cdef enum Task:
    NO_TASK
    STARTING  # the user's points
    VISITING  # the centre of a stale cloud
    SAMPLING
    SWEEPING
    CENTERING  # the centre that a step led to
    CHECKING_TIP
    SURVEYING  # where the next scout may start


@cython.final
cdef class Tracker(Machine):
    cdef Tuning tuning
    cdef bint told_of_noise
    cdef Clouds clouds
    cdef Sweep sweep
    cdef Watch watch
    cdef Scouting* scouting
    cdef Changes* changes
    cdef Schedule* schedule

    cdef int64_t task
    cdef int64_t active  # the cloud that it is for
    cdef double* task_points  # they follow the rows for looks. Their costs go to `clouds.costs`
    cdef int64_t task_size
    cdef int64_t n_done
    cdef int64_t is_looking
    cdef bint has_improvised  # since it was last asked
    cdef int64_t n_started
    cdef int64_t n_steps
    cdef int64_t owes_step  # no step was completed since the last change
    cdef int64_t watched_at
    cdef double confirmed_cost  # the leader's, at the last look that found no change; or NaN
    cdef double* tip  # the best point that was told outside a batch, until it is checked
    cdef double tip_cost

    def __init__(self, problem, int64_t max_peaks, bint noisy, tuning):
        Machine.__init__(self, problem)
        self.make_batch(BLOCK + MAX_CLOUD_SIZE)
        self.task_points = self.points + BLOCK * self.box.stride
        self.tuning = tuning._asdict()
        self.told_of_noise = noisy
        self.clouds = Clouds()
        self.clouds.tuning = &self.tuning
        self.clouds.allocate(self, max_peaks)
        self.sweep = Sweep(self, self.clouds)
        self.watch = Watch(self, self.clouds)
        self.scouting = <Scouting*>self.reals("scouting", sizeof(Scouting) // sizeof(double))
        self.changes = <Changes*>self.reals("changes", sizeof(Changes) // sizeof(double))
        self.schedule = <Schedule*>self.reals("schedule", sizeof(Schedule) // sizeof(double))
        self.keep_integer("task", &self.task, NO_TASK, SURVEYING)
        self.keep_integer("active", &self.active, SCOUT, max_peaks - 1)
        self.keep_integer("task_size", &self.task_size, 0, MAX_CLOUD_SIZE)
        self.keep_integer("n_done", &self.n_done, 0, MAX_CLOUD_SIZE)
        self.keep_integer("is_looking", &self.is_looking, 0, 1)
        self.keep_integer("n_started", &self.n_started, 0, self.n_start_points)
        self.keep_count("n_steps", &self.n_steps)
        self.keep_integer("owes_step", &self.owes_step, 0, 1)
        self.keep_count("watched_at", &self.watched_at)
        self.keep_real("confirmed_cost", &self.confirmed_cost)
        self.tip = self.rows("tip", 1, self.box.stride)
        self.keep_real("tip_cost", &self.tip_cost)

    cdef int check_state(self) except -1:
        cdef int64_t j
        if self.task == SWEEPING and not self.clouds.n_axes:
            raise ValueError("there are no sweeps in this many dimensions")
        if self.task and (self.n_done >= self.task_size or not self.is_looking
                          and self.n_done + self.batch_size > self.task_size):
            raise ValueError("the counts of the task in progress contradict each other")
        for j in range(self.task_size):  # even a damaged checkpoint gives no point outside
            self.clouds.clip(self.task_points + j * self.box.stride,
                             self.task_points + j * self.box.stride)
        self.follows_best = self.batch_may_hold_best()
        return Machine.check_state(self)

    cdef void begin(self) noexcept nogil:
        self.watch.noisy = self.told_of_noise
        self.confirmed_cost, self.tip_cost = NAN, INFINITY
        self.changes.shift = self.tuning.first_shift
        launch_first_scout(self.scouting, self.clouds)

    cdef inline Cloud* leader(self) noexcept nogil:
        return self.clouds.at + self.clouds.leader

    cdef inline double* best_of(self, int64_t k) noexcept nogil:
        return row(self.clouds, self.clouds.bests, k)

    cdef inline bint has_estimate(self) noexcept nogil:
        """Whether the leader's estimate, not the best cost told, is what to report."""
        return (self.watch.noisy and self.clouds.count and not self.leader().staleness
                and not self.change_pending)

    cdef inline bint batch_may_hold_best(self) noexcept nogil:
        """While news waits, the old best point is a better guess than a lesser cloud's samples."""
        return not self.has_estimate() and not (
            self.change_pending and self.clouds.count and self.active != self.clouds.leader)

    # Proposing

    cdef int64_t ask(self, int64_t max_points) noexcept nogil:
        self.has_improvised = False
        return Machine.ask(self, max_points)

    cdef void propose(self) noexcept nogil:
        if self.change_pending:
            self.interrupt()
            self.is_looking = False
        if not (self.task or self.is_looking):
            self.choose()
        self.batch_size = 0 if self.is_looking else self.size_of_piece()
        if self.batch_size:
            self.batch_start = BLOCK + self.n_done
        else:
            if self.informed and not self.is_looking:
                self.watch.guard_leader()
            self.is_looking, self.batch_start = True, 0
            self.batch_size = self.watch.propose(self.points)
        self.follows_best = self.batch_may_hold_best()

    cdef void interrupt(self) noexcept nogil:
        """Drop what a change has outdated. However often news comes, a step is taken between two
        responses."""
        self.watch.stage = LOOK
        if self.task == SURVEYING and self.n_done >= TRIO:
            self.task_size = self.n_done
            self.finish_task()
        elif self.task == CENTERING:
            if self.active != SCOUT:
                self.task = NO_TASK
                self.review_step()
        elif not (self.owes_step or self.task == STARTING or not self.clouds.count):
            self.task = NO_TASK

    cdef inline void begin_task(self, Task task, int64_t size) noexcept nogil:
        self.task, self.task_size, self.n_done = task, size, 0

    cdef void choose(self) noexcept nogil:
        if self.n_started < self.n_start_points:
            self.begin_task(STARTING,
                            min(self.n_start_points - self.n_started, <int64_t>MAX_CLOUD_SIZE))
            memcpy(self.task_points, self.start_points + self.n_started * self.box.stride,
                   self.task_size * self.box.stride * sizeof(double))
            return
        if self.change_pending and not self.owes_step:
            respond(self.changes, self.clouds, self.n_evaluations)
            self.change_pending, self.owes_step, self.confirmed_cost = False, True, NAN
            self.schedule.early_steps = (
                self.tuning.early_climbs * self.changes.period / self.clouds.populations[0].size)
        cdef Situation situation = self.situation()
        if self.clouds.count and self.leader().staleness:
            self.active = self.clouds.leader
        elif self.tip_cost < INFINITY:
            self.begin_tip()
            return
        elif self.clouds.count:
            self.active = next_cloud(self.schedule, self.clouds, self.changes, self.scouting,
                                     situation)
        else:
            self.active = SCOUT
        if self.active == SCOUT and not self.scouting.is_out:
            self.begin_survey()
        elif self.clouds.at[self.active].staleness:
            self.begin_center(VISITING)
        elif self.sweep.takes_over(self.active, situation.may_sweep):
            self.begin_task(SWEEPING, self.sweep.propose(self.active, self.task_points))
        else:
            self.begin_task(SAMPLING, sample(self.clouds, self.active, self.task_points))

    cdef inline Situation situation(self) noexcept nogil:
        return assess(self.changes, self.clouds, self.n_evaluations, self.informed,
                      self.watch.noisy)

    cdef inline int64_t size_of_piece(self) noexcept nogil:
        """How many of the task's points may go out before the next look."""
        cdef int64_t left = self.task_size - self.n_done
        cdef double since = self.n_evaluations - self.watched_at, room = self.tuning.quiet_look
        if (self.owes_step or self.change_pending or self.task == STARTING or not self.clouds.count
                or self.leader().staleness or self.informed and self.watch.noisy):
            return left
        if not self.watched_at:  # the values may be old, or noisy
            return 0
        if self.informed:
            return left if since < room or self.n_done else 0
        cdef Situation situation = self.situation()
        room = self.tuning.look_steps * self.clouds.populations[0].size
        if not situation.risk:
            return left if since < room or self.n_done else 0
        room = min(room, exposure(self.clouds, SCOUT if self.task == SWEEPING else self.active,
                                  self.changes, self.scouting))
        room = clamp(room / situation.risk, 1, situation.horizon)
        return <int64_t>clamp(room - since + 0.5, 0, left)

    cdef void begin_survey(self) noexcept nogil:
        cdef double size = self.tuning.least_survey_size, dim = self.box.n_free
        if not self.schedule.is_busy:
            size = min(size + self.scouting.n_surveys * dim, self.tuning.survey_size * dim)
        self.begin_task(SURVEYING, <int64_t>clamp(size, TRIO, MAX_CLOUD_SIZE))
        draw_survey(self.clouds, self.task_points, self.task_size)

    cdef void begin_center(self, Task task) noexcept nogil:
        self.clouds.to_point(row(self.clouds, self.clouds.centers, self.active), self.task_points)
        self.begin_reading(task)

    cdef void begin_tip(self) noexcept nogil:
        """Its cost may have been lucky, late or false, so it is read again."""
        cdef bint is_leaders = self.clouds.count and self.clouds.is_near(self.clouds.leader,
                                                                         self.tip)
        self.active, self.tip_cost = self.clouds.leader if is_leaders else SCOUT, INFINITY
        self.clouds.clip(self.tip, self.task_points)
        self.begin_reading(CHECKING_TIP)

    cdef inline void begin_reading(self, Task task) noexcept nogil:
        """Of one point; twice under noise."""
        self.begin_task(task, 1 + self.watch.noisy)
        if self.watch.noisy:
            memcpy(self.task_points + self.box.stride, self.task_points,
                   self.box.stride * sizeof(double))

    # Absorbing

    cdef void absorb(self, int64_t count) noexcept nogil:
        if self.is_looking:
            self.is_looking, self.watched_at = False, self.n_evaluations
            if count == self.batch_size:
                self.act_on(self.watch.judge(self.costs, count))
        elif self.task:
            memcpy(self.clouds.costs + self.n_done, self.costs, count * sizeof(double))
            self.n_done += count
            if self.n_done == self.task_size:
                self.finish_task()
        if self.has_estimate():
            self.recommend_leader()

    cdef void finish_task(self) noexcept nogil:
        cdef int64_t task = self.task
        cdef double plausible = self.leader().cost - self.tuning.outlier * self.leader().spread
        self.task = NO_TASK
        self.schedule.is_idle *= self.active == SCOUT
        if task == STARTING:
            self.absorb_starts()
        elif task == SAMPLING:
            self.absorb_samples()
        elif task == SURVEYING:
            launch_scout(self.scouting, self.clouds, self.situation(), self.task_points,
                         self.clouds.costs, self.task_size)
            self.count_step()
        elif task == SWEEPING:
            self.absorb_sweep()
        elif task == VISITING:
            self.absorb_visit()
        elif task == CENTERING:
            self.absorb_center(False)
            self.review_step()
        else:
            self.absorb_tip()
        # A false reading would stand as the best until a look happened on it.
        if self.best_cost < plausible and self.clouds.count and not (
                self.owes_step or self.change_pending):
            self.is_looking = self.watch.doubt(self.best_point, self.best_cost)

    cdef void absorb_starts(self) noexcept nogil:
        cdef const double* point
        cdef int64_t k
        for k in range(self.task_size):
            point = self.task_points + k * self.box.stride
            if self.clouds.costs[k] < self.clouds.at[<int>SCOUT].cost:
                self.clouds.move_to(SCOUT, point)
                self.clouds.create(SCOUT, self.tuning.start_radius, 0)
                self.clouds.offer(SCOUT, point, self.clouds.costs[k])
        self.n_started = min(self.n_started + self.task_size, self.n_start_points)

    cdef void absorb_samples(self) noexcept nogil:
        cdef double radius = self.clouds.at[self.active].radius
        cdef bint still = self.situation().still
        if self.change_pending:  # the samples may be of another landscape than the centre
            self.clouds.at[self.active].center_cost = NAN
        update(self.clouds, self.active, self.task_points,
               rates_for(self.clouds, self.active, still), self.watch.noisy)
        learn_slope(self.changes, self.clouds, self.active, radius)
        if still and not (self.active == SCOUT or self.watch.noisy):
            recall(self.clouds, self.active)
        self.count_step()
        if self.watch.noisy or self.active != SCOUT:
            self.begin_center(CENTERING)
        else:
            self.review_step()

    cdef inline void absorb_sweep(self) noexcept nogil:
        if self.sweep.absorb(self.active, self.task_points, self.clouds.costs, self.task_size):
            self.count_step()
            self.review_step()
        else:
            self.owes_step = False
            self.begin_task(SWEEPING, self.sweep.propose(self.active, self.task_points))

    cdef inline void count_step(self) noexcept nogil:
        self.owes_step = False
        self.n_steps += 1
        self.n_iterations += self.n_steps % STEPS_PER_ITERATION == 0

    cdef void absorb_center(self, bint afresh) noexcept nogil:
        cdef const double* costs = self.clouds.costs
        if self.watch.noisy:
            self.watch.note_repeat(costs[0], costs[1])
            self.clouds.estimate(self.active, self.task_points, costs[0], costs[1], afresh,
                                 self.watch.equal_share > 0.5)
        else:
            if afresh:
                self.clouds.at[self.active].cost = costs[0]
            self.clouds.offer(self.active, self.task_points, costs[0])
            land(self.clouds, self.active, costs[0])

    cdef void absorb_visit(self) noexcept nogil:
        cdef Cloud* cloud = self.clouds.at + self.active
        cdef double least, before = cloud.cost
        self.absorb_center(True)
        cloud.staleness = 0
        if self.active == self.clouds.leader:
            # Without news, both costs may be of the new landscape. A jump of nothing would stop
            # all scouting.
            least = 0 if self.informed else LEAST_JUMP * cloud.slope * self.changes.shift
            learn_jump(self.changes, self.clouds, max(fabs(cloud.cost - before), least))
            self.watch.guard_leader()
            if not self.change_pending:
                self.measured_since = max(0, self.n_evaluations - self.task_size)
            if self.watched_at:
                self.watched_at = self.n_evaluations
        else:
            self.challenge_leader()

    cdef void absorb_tip(self) noexcept nogil:
        cdef Cloud* cloud = self.clouds.at + self.active
        cdef bint is_scout = self.active == SCOUT
        cdef double cost = max(self.clouds.costs[0], self.clouds.costs[self.task_size - 1])
        if cost < (self.leader().cost if self.clouds.count else cloud.cost):
            self.clouds.move_to(self.active, self.task_points)
            if is_scout:
                self.clouds.create(SCOUT, self.tuning.polished_radius if self.clouds.count
                                   else self.tuning.start_radius, 0)
            self.absorb_center(False)
            if is_scout:
                self.replace_scout(LEADS)
        if self.clouds.count and not self.leader().staleness:
            self.recommend_leader()

    cdef inline void recommend_leader(self) noexcept nogil:
        self.best_cost = NAN
        self.offer_best(self.best_of(self.clouds.leader), self.leader().cost)

    cdef inline void challenge_leader(self) noexcept nogil:
        if self.watch.noisy:
            self.clouds.elect_leader()
        elif self.clouds.at[self.active].cost < self.leader().cost:
            self.clouds.leader = max(self.active, 0)

    cdef void review_step(self) noexcept nogil:
        """After a step: who leads, whether clouds have met, and what becomes of the scout."""
        cdef Fate fate
        if self.active == SCOUT:
            fate = judge_scout(self.scouting, self.clouds)
            if fate != GOES_ON:
                self.replace_scout(fate)
        elif self.active < self.clouds.count:
            self.challenge_leader()
            self.clouds.merge_neighbor(
                self.active,
                self.tuning.merge_shifts * self.changes.shift if self.changes.n_shifts else 0)

    cdef void replace_scout(self, Fate fate) noexcept nogil:
        cdef bint is_first = self.clouds.count == 0
        self.schedule.is_idle *= fate == DROPPED
        retire_scout(self.scouting, self.clouds, fate)
        if is_first and fate != DROPPED:
            self.watch.guard_leader()

    cdef void act_on(self, Verdict verdict) noexcept nogil:
        cdef int64_t k
        if verdict == UNSURE:
            self.is_looking = True
        elif verdict == STEADY:
            self.confirmed_cost = self.leader().cost
        elif verdict == CHANGED and not self.informed:
            self.report_change()
            self.change_pending = True
            # Costs told since the last look may be of either landscape, and would hide the jump.
            if not isnan(self.confirmed_cost):
                self.leader().cost = self.confirmed_cost
            self.offer_best(self.points, self.costs[0])
            self.watch.arm(self.points, self.costs[0], 0)
        elif verdict == NOISE_BEGAN or (verdict == NOISE_ENDED and not self.told_of_noise):
            self.watch.noisy = verdict == NOISE_BEGAN
            outdate(self.clouds)
            for k in range(SCOUT, self.clouds.count):
                self.clouds.at[k].noise = self.clouds.at[k].hidden_steps = 0
            self.task, self.best_cost = NO_TASK, NAN
            self.offer_best(self.points, self.costs[0])

    # Points outside a batch

    cdef void improvise(self, double* point) noexcept nogil:
        self.has_improvised = True
        sample_one(self.clouds, self.clouds.leader if self.clouds.count else SCOUT, point)

    cdef void observe(self, const double* point, double cost) noexcept nogil:
        cdef Cloud* best = self.leader() if self.clouds.count else self.clouds.at + SCOUT
        cdef bint is_inside = self.clouds.clip(point, self.clouds.sampling.scratch)
        if is_inside and not self.watch.noisy:
            self.offer_best(point, cost)
        # Under noise, the leader's own steps know its ground better than one sample does.
        if self.watch.noisy and self.clouds.count and self.clouds.is_near(self.clouds.leader,
                                                                          point):
            return
        if cost < self.tip_cost and (cost < best.cost or best.staleness or self.change_pending):
            self.tip_cost = cost
            self.clouds.clip(point, self.tip)

    # Reporting

    cdef Census census(self) noexcept nogil:
        if not self.clouds.count:
            return Machine.census(self)
        return Census(self.clouds.bests, self.clouds.count, self.best_of(self.clouds.leader),
                      &self.leader().cost, 1)

    @property
    def reason(self):
        if self.has_improvised:
            return "step"
        if self.is_looking or self.task in (VISITING, CHECKING_TIP):
            return "look"
        if self.task == STARTING:
            return "start"
        if self.task == SWEEPING:
            return "sweep"
        return "scout" if self.active == SCOUT else "step"

    def findings(self):
        points, costs, radii = list_peaks(self.clouds)
        return points, costs * (NAN if self.change_pending else self.sign), radii

    def peaks(self):
        """Each peak's best point and its value, which is NaN if a change has outdated it."""
        return self.findings()[:2]

    def resume(self, x, values, radii):
        if not len(x):
            return
        adopt_peaks(self.clouds, x, self.sign * np.asarray(values, float), radii)
        self.changes.latest = self.n_evaluations
        self.scouting.recent_surveys = len(x)
        self.scouting.is_out = self.n_start_points > 0
        self.watch.guard_leader()

    def take_over(self, Machine old not None):
        """What it has learned of changes and noise holds in the new box too."""
        cdef Tracker before = <Tracker?>old
        self.watch.noisy = before.watch.noisy
        self.watch.n_noisy_spells = before.watch.n_noisy_spells
        Machine.take_over(self, old)
        self.changes[0] = before.changes[0]
        rescale(self.changes, self.clouds, &before.box)
