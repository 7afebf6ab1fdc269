# What pairs and surveys teach, once their readings have been checked against the level.
from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.stdint cimport int64_t

from cswarm.optimizers.local_tracker.curvature cimport (
    Parabola, discount, fit_parabola, learn_parabola,
)
from cswarm.optimizers.local_tracker.filters cimport Slope, advance
from cswarm.optimizers.local_tracker.frame cimport along
from cswarm.optimizers.local_tracker.lag cimport suspect_lag
from cswarm.optimizers.local_tracker.level cimport (
    CHANGED, JUMPED, USUAL, Level, Verdict, flickers, is_slight, is_unsettled, judge_level,
    note_good, spread,
)
from cswarm.optimizers.local_tracker.model cimport Model, is_sure, noise, responds, step
from cswarm.optimizers.local_tracker.noise cimport note_rest
from cswarm.optimizers.local_tracker.pairs cimport Sample, learn_pair, sample_of
from cswarm.optimizers.local_tracker.probes cimport Probe, probe_at
from cswarm.optimizers.local_tracker.recovery cimport N_DARK
from cswarm.optimizers.local_tracker.starting cimport estimate_noise
from cswarm.optimizers.local_tracker.tracker cimport (
    LOCKING, LOST, RESTING, TRACKING, Tracker, enter, forget_model, review,
)


cdef inline bint fits_level(Tracker* tracker, double first, double second,
                            double probe_cost) noexcept nogil:
    """Whether a probe's readings fit the level. If not, it acts on what they mean."""
    cdef Level* level = tracker.level
    cdef double before = level.cost, gate = tracker.tuning.level_gate * spread(level, tracker.model)
    cdef Verdict verdict = judge_level(level, tracker.model, first, second, probe_cost)
    cdef bint is_tracking = tracker.mode == TRACKING and not level.n_recovering, is_drift
    if verdict == USUAL and (is_tracking or not tracker.progress.has_tracked):
        note_good(level, tracker.model, tracker.last_good, is_tracking)
    elif verdict == JUMPED:
        tracker.n_jumps[0] += (tracker.mode == TRACKING and not tracker.informed
                               and level.n_calm > 10 * tracker.model.box.n_free
                               and fabs(level.cost - before) > gate + probe_cost)
        level.n_calm = 0
    elif verdict == CHANGED:
        forget_model(tracker)
        enter(tracker, LOCKING)
    if level.n_strange > tracker.tuning.n_strange:
        # A drift that begins after a long rest without noise calls only for a new start.
        is_drift = is_slight(tracker.model, first - level.cost)
        enter(tracker, LOST)
        tracker.recovery.n_readings = -3 * N_DARK  # short sweeps first, to replace wild readings
        if is_drift:
            enter(tracker, RESTING)
        return False
    return verdict == USUAL or verdict == JUMPED and first != second and level.n_strange <= 4


cdef inline bint learn_slope(Tracker* tracker, Probe probe, int64_t linked) noexcept nogil:
    cdef Model* model = tracker.model
    cdef int64_t i = probe.first
    if not model.slopes[i].stiffness > 0:
        return False
    advance(&model.bank, i)
    cdef Sample first = sample_of(model, probe, 0), second = sample_of(model, probe, 1)
    cdef Sample before = Sample(0, 0)
    if linked >= 0 and flickers(tracker.level, model) and model.probes.directions[2 * linked] == i:
        before = sample_of(model, probe_at(&model.probes, linked), 1)
    cdef double cost = 0.25 * model.slopes[i].stiffness * (first.offset * first.offset
                                                           + second.offset * second.offset)
    if first.offset == second.offset or not fits_level(tracker, first.level, second.level, cost):
        return False
    return learn_pair(model, i, before, first, second)


cdef inline void learn_survey(Tracker* tracker, Probe probe) noexcept nogil:
    cdef Model* model = tracker.model
    cdef int64_t slot, i = probe.first
    cdef double before
    cdef double[3] t
    for slot in range(3):
        t[slot] = along(&model.frame, i, probe.told + slot * model.dim, model.setting)
    if not (t[0] - t[1]) * (t[1] - t[2]) > 0:
        tracker.best_cost[0] = probe.costs[1]
        return
    cdef Parabola fit = fit_parabola(t, probe.costs)
    cdef double centre = probe.costs[1] - t[1] * (fit.slope - 0.5 * t[1] * fit.curvature)
    # If the instrument is off the setting, the other directions measured the level there.
    if fabs(probe.costs[1] - tracker.level.cost) < fabs(centre - tracker.level.cost):
        centre = probe.costs[1]
    cdef double probe_cost = 0.5 * model.slopes[i].stiffness * fit.amplitude * fit.amplitude
    cdef bint is_usual = fits_level(tracker, centre, centre, probe_cost)
    if (is_usual and not is_unsettled(tracker.level) or not tracker.progress.has_tracked) and (
            tracker.mode != LOST and suspect_lag(tracker.lag, model, &fit)):
        tracker.cursor = i
        return
    if not is_usual:
        model.directions[i].survey_credit = INFINITY
        return
    note_rest(tracker.noise_estimate, probe.costs[1])
    if tracker.noise_estimate.n_changes >= tracker.tuning.n_rests and (
            model.bank.pool.n_updates < tracker.tuning.settled_updates
            or tracker.mode == LOCKING and not responds(model, i)):
        # A few changes may all be small by chance, so they do not lower a measured noise.
        before = noise(model)
        estimate_noise(tracker)
        model.bank.pool.noise = max(noise(model),
                                    before * (1 if tracker.progress.has_tracked else 0.7))
        if not tracker.progress.has_tracked:
            discount(model, before / noise(model))
    if not learn_parabola(model, i, &fit):
        return
    cdef Slope* slope = model.slopes + i
    if not tracker.progress.has_tracked:
        model.first_amplitude = min(model.directions[i].amplitude, tracker.tuning.wide)
    cdef bint is_steep = (fabs(slope.value)
                          > tracker.tuning.steep_gate * sqrt(slope.variance) * noise(model))
    cdef bint may_be_dark = (tracker.mode == LOCKING and tracker.progress.has_tracked
                             and not responds(model, i))
    if is_sure(model, i) or is_steep and not may_be_dark:
        if fabs(slope.value / slope.stiffness * slope.value) > noise(model):
            tracker.noise_estimate.last_rest = NAN
        step(model, i)
    review(tracker)
