# Files each reading under its probe, and passes a complete probe to the part that learns from it.
from libc.math cimport INFINITY, NAN, copysign, fabs, isfinite, isnan
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport copy
from cswarm.optimizers.local_tracker.coupling cimport learn_cross
from cswarm.optimizers.local_tracker.following cimport learn_slope, learn_survey
from cswarm.optimizers.local_tracker.frame cimport along, squared_distance
from cswarm.optimizers.local_tracker.lag cimport learn_lag, suspect_swap
from cswarm.optimizers.local_tracker.level cimport learn_comparison
from cswarm.optimizers.local_tracker.model cimport (
    Direction, Model, keep_inside, move, move_to, noise, survey_amplitude,
)
from cswarm.optimizers.local_tracker.noise cimport least_noise, note_resolution
from cswarm.optimizers.local_tracker.pairs cimport learn_foreign
from cswarm.optimizers.local_tracker.probes cimport (
    CLOSED, COMPARISON, CROSS, FIND, FOREIGN, LAG_TEST, PAIR, REST, SEARCH, START, SURVEY, TRIAL,
    Probe, close_probes, file_reading, is_faithful, n_points, probe_at,
)
from cswarm.optimizers.local_tracker.recovery cimport (
    N_FINDS, is_near, learn_search, note_dark, note_find,
)
from cswarm.optimizers.local_tracker.starting cimport learn_climb, learn_earlier, learn_rest
from cswarm.optimizers.local_tracker.tracker cimport (
    CLIMBING, LOCKING, LOST, RESTING, TRACKING, Tracker, can_climb, enter, is_failing, pass_time,
)


cdef inline void blame_amplitude(Tracker* tracker, int64_t k) noexcept nogil:
    """The instrument did not follow the probe: its steps are coarser."""
    cdef Probe probe = probe_at(&tracker.model.probes, k)
    cdef Direction* d = tracker.model.directions + probe.first
    if probe.kind == PAIR or probe.kind == SURVEY or probe.kind == LAG_TEST:
        d.least_amplitude = max(d.least_amplitude,
                                tracker.tuning.coarse_growth * probe.amplitude[0])
    tracker.model.probes.kinds[k] = CLOSED


cdef inline bint has_failed(Tracker* tracker, Probe probe) noexcept nogil:
    cdef Model* model = tracker.model
    cdef int64_t slot, last = n_points(probe.kind) - 1, n_failed = 0, i = probe.first
    cdef Direction* d = model.directions + i
    cdef bint is_line = probe.kind == PAIR or probe.kind == SURVEY
    cdef double side
    for slot in range(last + 1):
        n_failed += isnan(probe.costs[slot]) != 0
    tracker.progress.n_failed = tracker.progress.n_failed + n_failed if n_failed > last else 0
    if n_failed and probe.kind == LAG_TEST:
        tracker.lag.amplitude = 0  # the same points might fail for ever
    if not n_failed:
        d.n_failed = 0
    elif n_failed > last:
        tracker.best_cost[0] = INFINITY if isnan(tracker.best_cost[0]) else tracker.best_cost[0]
        if tracker.progress.n_failed > tracker.tuning.n_failed:
            enter(tracker, LOST)
        elif is_failing(tracker):
            move_to(model, tracker.last_good)
    elif is_line and isnan(probe.costs[0]) and isnan(probe.costs[last]):
        d.amplitude = 0.5 * probe.amplitude[0]
    elif is_line and isnan(probe.costs[0] + probe.costs[last]):
        # Failures that keep to one side mark a region to stay out of.
        side = along(&model.frame, i, probe.told, probe.told + last * model.dim)
        side = copysign(1, side if isnan(probe.costs[0]) else -side)
        d.n_failed = side + (d.n_failed if d.n_failed * side > 0 else 0)
        if fabs(d.n_failed) >= 3:
            move(model, i, -0.5 * side * probe.amplitude[0])
            keep_inside(model)
    return n_failed > 0


cdef inline void learn_lost(Tracker* tracker, Probe probe) noexcept nogil:
    if tracker.mode != LOST:
        return
    if probe.kind == SEARCH:
        if not isnan(probe.costs[1]):
            tracker.best_cost[0] = probe.costs[1]
        if learn_search(tracker.recovery, tracker.tuning, probe.costs):
            enter(tracker, RESTING)
    elif not tracker.recovery.n_finds:
        return
    elif note_find(tracker.recovery, probe.costs[0]) and tracker.recovery.n_finds >= N_FINDS:
        tracker.progress.may_climb = can_climb(tracker) and not (
            tracker.progress.has_tracked and is_near(tracker.model, tracker.found))
        move_to(tracker.model, tracker.found)
        tracker.best_cost[0] = probe.costs[0]
        enter(tracker, RESTING)


cdef inline void after_probe(Tracker* tracker, int64_t i) noexcept nogil:
    cdef Model* model = tracker.model
    model.directions[i].least_amplitude *= 1 - tracker.tuning.floor_decay
    if tracker.level.n_recovering:
        model.directions[i].spent = 0  # making a knock good says nothing of the drift
    if not isnan(tracker.level.cost):
        tracker.best_cost[0] = tracker.level.cost
    model.bank.pool.noise = max(noise(model),
                                least_noise(tracker.noise_estimate, tracker.best_cost[0]))
    if not isfinite(noise(model) + model.slopes[i].value + model.slopes[i].stiffness):
        enter(tracker, LOST)


cdef inline void learn_probe(Tracker* tracker, Probe probe, int64_t k) noexcept nogil:
    cdef Model* model = tracker.model
    cdef int64_t linked = tracker.linked
    tracker.linked = -1
    if probe.kind == SEARCH or probe.kind == FIND:
        learn_lost(tracker, probe)
    elif probe.kind == TRIAL:
        learn_climb(tracker, probe)
    elif has_failed(tracker, probe):
        return
    elif probe.kind == START or probe.kind == REST:
        learn_rest(tracker, probe)
    elif probe.kind == COMPARISON:
        suspect_swap(tracker.lag, model, survey_amplitude(model, tracker.cursor),
                     tracker.level.cost, probe.costs)
        learn_comparison(tracker.level, model, tracker.last_good, probe.costs[0], probe.costs[1])
    elif probe.kind == PAIR:
        if learn_slope(tracker, probe, linked if (linked + 1) % model.probes.size == k else -1):
            tracker.linked = k
    elif probe.kind == SURVEY:
        learn_survey(tracker, probe)
    elif probe.kind == CROSS:
        learn_cross(model, probe)
    elif tracker.lag.amplitude > 0 and learn_lag(tracker.lag, model, probe.costs):
        move_to(model, tracker.last_good)
        tracker.progress.may_climb = tracker.mode == CLIMBING
        model.first_amplitude = tracker.tuning.first_amplitude
        enter(tracker, RESTING)
    if tracker.mode == LOCKING or tracker.mode == TRACKING:
        after_probe(tracker, probe.first)


cdef inline void take_cost(Tracker* tracker, const double* point, double cost) noexcept nogil:
    cdef Model* model = tracker.model
    if not fabs(cost) < 1e300:  # a larger one counts as a failed reading
        cost = NAN
    note_resolution(tracker.noise_estimate, cost)
    if not tracker.progress.n_started:
        learn_earlier(tracker, point, cost)
        return
    if tracker.mode != LOST:
        note_dark(tracker.recovery, cost)
    elif not tracker.recovery.n_finds:
        tracker.recovery.n_readings += 1
        if note_find(tracker.recovery, cost):
            copy(tracker.found, point, model.dim)
            close_probes(&model.probes)
            return
    cdef int64_t k = file_reading(&model.probes, point, cost)
    if (k == FOREIGN and tracker.mode == TRACKING and not tracker.level.n_strange
            and not tracker.lag.n_waits and squared_distance(&model.frame, point, tracker.latest)):
        pass_time(tracker)
        learn_foreign(model, tracker.level, point, cost)
    if k < 0:
        return
    # A probe that is out of shape may hold a foreign point, and yet get its own.
    if tracker.doubted >= 0 and tracker.doubted != k:
        blame_amplitude(tracker, tracker.doubted)
    cdef Probe probe = probe_at(&model.probes, k)
    tracker.doubted = -1 if is_faithful(&model.frame, probe) else k
    if tracker.doubted < 0:
        model.probes.kinds[k] = CLOSED
        learn_probe(tracker, probe, k)
