# Which probe comes next, and which of its points.
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport copy
from cswarm._kernels.stream cimport below
from cswarm.optimizers.local_tracker.climb cimport plan_trial
from cswarm.optimizers.local_tracker.coupling cimport plan_cross
from cswarm.optimizers.local_tracker.curvature cimport due_survey
from cswarm.optimizers.local_tracker.frame cimport gap
from cswarm.optimizers.local_tracker.guard cimport Guard
from cswarm.optimizers.local_tracker.heading cimport follow_travel
from cswarm.optimizers.local_tracker.layout cimport place_near, plan_line
from cswarm.optimizers.local_tracker.level cimport flickers, has_declined
from cswarm.optimizers.local_tracker.model cimport Model, dither, noise
from cswarm.optimizers.local_tracker.probes cimport (
    CLOSED, COMPARISON, FIND, LAG_TEST, PAIR, REST, START, SURVEY, TRIAL, Probe, n_points,
    open_probe, probe_at,
)
from cswarm.optimizers.local_tracker.recovery cimport plan_search
from cswarm.optimizers.local_tracker.tracker cimport (
    CLIMBING, LOST, PROBING, RESTING, RETREATING, SEARCHING, SETTLING, STEPPING, TRACKING, Progress,
    Tracker, enter, next_direction, pass_time,
)
from cswarm.optimizers.local_tracker.turns cimport next_free
from cswarm.optimizers.moves cimport approach


cdef inline bint plan_start(Tracker* tracker) noexcept nogil:
    """The starting points, and then the best of those that were told before them."""
    cdef Progress* progress = tracker.progress
    cdef double n_own = max(tracker.n_start_points, 1)
    cdef const double* point = tracker.latest
    if not progress.n_started < n_own + (progress.earlier_cost < INFINITY):
        return False
    if progress.n_started >= n_own:
        point = tracker.found
    elif tracker.n_start_points and progress.n_started >= 0:
        point = tracker.start_points + <int64_t>progress.n_started * tracker.model.box.stride
    copy(open_probe(&tracker.model.probes, START, 0, 0).handed, point, tracker.model.dim)
    progress.n_started += 1
    return True


cdef inline void plan_near(Tracker* tracker, int64_t kind, const double* point,
                           int64_t i) noexcept nogil:
    cdef Probe probe = open_probe(&tracker.model.probes, kind, i, i)
    place_near(tracker.model, tracker.stream, probe.handed, point, i)


cdef inline void plan_comparison(Tracker* tracker) noexcept nogil:
    cdef Model* model = tracker.model
    cdef int64_t i = next_free(model, tracker.cursor)
    cdef Probe probe = open_probe(&model.probes, COMPARISON, 0, 0)
    place_near(model, tracker.stream, probe.handed, tracker.last_good, i)
    place_near(model, tracker.stream, probe.handed + model.dim, model.setting, i)
    tracker.level.decline = tracker.level.cost - tracker.level.good_cost
    tracker.level.good_cost = tracker.level.cost


cdef inline void plan_turn(Tracker* tracker, int64_t i) noexcept nogil:
    """A pair along this direction, unless a survey or a cross is due."""
    cdef Model* model = tracker.model
    cdef Progress* progress = tracker.progress
    cdef double side = 2 * below(tracker.stream, 2) - 1
    cdef double amplitude = dither(model, i)
    cdef double cost = 0.5 * model.slopes[i].stiffness * amplitude * amplitude / noise(model)
    cdef double survey = due_survey(model, i, amplitude)
    model.directions[i].spent += tracker.tuning.need_dither * cost * noise(model)
    if survey:
        progress.n_chained = 0
        plan_line(model, tracker.stream, SURVEY, i, survey, side)
        return
    # A cross does not check the level, so it only follows a pair that found all as usual.
    cdef bint is_calm = tracker.linked >= 0 and not tracker.level.n_recovering
    if is_calm and not progress.n_chained and plan_cross(model, tracker.stream, i):
        return
    # Under flicker only neighbouring readings compare well, so alternate for longer.
    if flickers(tracker.level, model) and not tracker.level.n_recovering:
        if progress.n_chained or model.box.n_free == 1:
            side = progress.chain_side or side
        progress.chain_side = side
        progress.n_chained += 1
        if progress.n_chained < tracker.tuning.n_chained and cost < tracker.tuning.chain_cost:
            model.repeated = i
    plan_line(model, tracker.stream, PAIR, i, amplitude, side)


cdef inline void plan_probe(Tracker* tracker, Guard guard, int64_t unanswered) noexcept nogil:
    """Open a probe. `unanswered` is the kind of the one before, unless that is closed."""
    cdef Model* model = tracker.model
    if tracker.mode == CLIMBING and unanswered != CLOSED:
        enter(tracker, SETTLING)  # a line search needs each reading before its next point
    if plan_start(tracker):
        return
    pass_time(tracker)
    if model.is_guarded:
        guard.steer(tracker.level, tracker.last_good)
    if tracker.mode == RESTING or tracker.mode == SETTLING:
        plan_near(tracker, REST, model.setting, next_direction(tracker))
    elif tracker.mode == LOST and tracker.recovery.n_finds:
        plan_near(tracker, FIND, tracker.found, next_direction(tracker))
    elif tracker.mode == LOST:
        plan_search(tracker.recovery, model, tracker.stream, tracker.latest)
    elif tracker.lag.amplitude > 0:
        plan_line(model, tracker.stream, LAG_TEST, tracker.cursor, tracker.lag.amplitude,
                  tracker.lag.side)
    elif tracker.mode == CLIMBING and tracker.lag.trial_effect:
        plan_near(tracker, REST, model.setting, tracker.cursor)
    elif tracker.mode == CLIMBING:
        plan_trial(tracker.climb, model, tracker.stream, tracker.cursor)
    elif has_declined(tracker.level, model):
        plan_comparison(tracker)
    else:
        if tracker.mode == TRACKING and model.repeated < 0:
            follow_travel(tracker.travel, model, tracker.mark)
        plan_turn(tracker, next_direction(tracker))


cdef inline void wait_near(Tracker* tracker, const double* target) noexcept nogil:
    """Wait for the sensor just short of the target, where the reading counts for nothing."""
    cdef Model* model = tracker.model
    cdef double shortfall = 0.5 if tracker.lag.n_waited else 1e-3
    cdef int64_t axis
    for axis in range(model.dim):
        model.scratch[axis] = target[axis] - shortfall * model.frame.unit[axis] * gap(
            &model.frame, axis, target[axis], tracker.latest[axis])
    tracker.lag.n_waited += approach(&model.frame.moves, tracker.latest, model.scratch)


cdef inline void hand_out(Tracker* tracker, Guard guard, double* point) noexcept nogil:
    cdef Model* model = tracker.model
    cdef Probe probe = probe_at(&model.probes, model.probes.newest)
    if probe.n_out >= n_points(probe.kind):
        plan_probe(tracker, guard, probe.kind)
        probe = probe_at(&model.probes, model.probes.newest)
        if model.is_guarded and probe.kind != START:
            guard.fit_probe(probe)
    cdef double* target = probe.handed + probe.n_out * model.dim
    cdef bint is_move = probe.kind > START and not (probe.kind == LAG_TEST and probe.n_out == 3)
    tracker.why = STEPPING if probe.kind == START or probe.kind == TRIAL else PROBING
    if is_move and tracker.lag.n_waited < tracker.lag.n_waits:
        wait_near(tracker, target)
    elif approach(&model.frame.moves, tracker.latest, target):
        tracker.lag.n_waited = 0
        copy(target, tracker.latest, model.dim)
        model.probes.n_out[model.probes.newest] = probe.n_out + 1
    else:
        tracker.why = STEPPING
    if tracker.mode == LOST:
        tracker.why = SEARCHING
    if probe.kind == COMPARISON and not probe.n_out or model.is_guarded and guard.is_over:
        tracker.why = RETREATING
    copy(point, tracker.latest, model.dim)
