# What the readings of the start teach: earlier ones, those at rest, and those of the climb.
from libc.math cimport NAN

from cswarm._kernels.algebra cimport copy
from cswarm.optimizers.local_tracker.climb cimport Climb, begin_line, end_line, learn_trial
from cswarm.optimizers.local_tracker.curvature cimport discount
from cswarm.optimizers.local_tracker.frame cimport confine
from cswarm.optimizers.local_tracker.lag cimport note_trial, passes_check
from cswarm.optimizers.local_tracker.model cimport move_to, noise
from cswarm.optimizers.local_tracker.noise cimport NoiseEstimate, noise_at_rest, note_rest
from cswarm.optimizers.local_tracker.probes cimport START, Probe
from cswarm.optimizers.local_tracker.tracker cimport (
    CLIMBING, LOCKING, RESTING, SETTLING, Tracker, enter, next_direction, review, silence,
)


cdef inline void learn_earlier(Tracker* tracker, const double* point, double cost) noexcept nogil:
    """A reading from before the first point. Without `x0`, the system stands at the last."""
    cdef double* inside = tracker.model.scratch
    copy(inside, point, tracker.model.dim)
    cdef bint is_outside = confine(&tracker.model.frame, inside)
    if not tracker.n_start_points:
        copy(tracker.latest, inside, tracker.model.dim)
    if cost < tracker.progress.earlier_cost and not is_outside:
        tracker.best_cost[0] = tracker.progress.earlier_cost = cost
        copy(tracker.found, inside, tracker.model.dim)
        copy(tracker.model.setting, inside, tracker.model.dim)


cdef inline void estimate_noise(Tracker* tracker) noexcept nogil:
    tracker.model.bank.pool.noise = noise_at_rest(tracker.noise_estimate,
                                                  tracker.tuning.noise_doubt)


cdef inline void learn_rest(Tracker* tracker, Probe probe) noexcept nogil:
    cdef NoiseEstimate* estimate = tracker.noise_estimate
    cdef double cost = probe.costs[0], before = noise(tracker.model)
    if tracker.mode == CLIMBING and tracker.lag.trial_effect and passes_check(
            tracker.lag, tracker.model, cost - tracker.climb.line.cost):
        estimate.last_rest = tracker.climb.line.cost
        note_rest(estimate, cost)
        estimate_noise(tracker)
    if tracker.mode != RESTING and tracker.mode != SETTLING:
        return
    if probe.kind == START:
        if not cost < tracker.progress.start_cost:
            return
        tracker.progress.start_cost, estimate.last_rest = cost, NAN
        move_to(tracker.model, probe.handed)
    note_rest(estimate, cost)
    tracker.best_cost[0] = cost
    if tracker.mode == RESTING:
        copy(tracker.last_good, tracker.model.setting, tracker.model.dim)
        tracker.level.good_cost = cost
    if tracker.mode == RESTING and tracker.progress.may_climb:
        if estimate.n_changes >= tracker.tuning.n_first_rests:
            estimate_noise(tracker)
            enter(tracker, CLIMBING)
    elif estimate.n_changes >= tracker.tuning.n_rests:
        estimate_noise(tracker)
        discount(tracker.model, before / noise(tracker.model))
        tracker.level.cost = tracker.level.previous = cost
        tracker.progress.deadline = (tracker.n_readings[0]
                                     + tracker.tuning.first_silence * silence(tracker))
        enter(tracker, LOCKING)
        review(tracker)


cdef inline void learn_climb(Tracker* tracker, Probe probe) noexcept nogil:
    cdef Climb* climb = tracker.climb
    if tracker.mode != CLIMBING:
        return
    note_trial(tracker.lag, tracker.model, climb.line.trial, probe.costs[0] - climb.line.cost)
    cdef bint goes_on = learn_trial(climb, tracker.model, tracker.noise_estimate, tracker.cursor,
                                    probe.costs[0])
    tracker.best_cost[0] = climb.line.cost
    estimate_noise(tracker)
    if goes_on:
        return
    end_line(climb, tracker.model, tracker.cursor)
    tracker.noise_estimate.last_rest = NAN
    cdef double profit = climb.gain / (climb.price + noise(tracker.model))
    cdef bint pays = climb.n_lines < tracker.tuning.n_sure_lines or profit > tracker.tuning.climb_on
    if pays and climb.n_lines < tracker.model.box.n_free:
        begin_line(climb, tracker.model, tracker.stream, next_direction(tracker))
    elif profit > tracker.tuning.climb_again:
        enter(tracker, CLIMBING)
    else:
        enter(tracker, SETTLING)
