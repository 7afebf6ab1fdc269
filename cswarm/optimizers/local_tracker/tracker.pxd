# The tracker's parts, and its modes. Only `enter` changes the mode.
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport copy
from cswarm._kernels.random cimport Stream
from cswarm.optimizers.local_tracker.climb cimport Climb, begin_line
from cswarm.optimizers.local_tracker.constants cimport Tuning
from cswarm.optimizers.local_tracker.filters cimport clear_pool
from cswarm.optimizers.local_tracker.heading cimport Travel
from cswarm.optimizers.local_tracker.lag cimport Lag
from cswarm.optimizers.local_tracker.level cimport Level, reset_level
from cswarm.optimizers.local_tracker.model cimport (
    Model, coast, drop_heading, forget_peak, is_sure, is_walled, limited, move_to, noise, reopen,
    responds, survey_all, survey_amplitude,
)
from cswarm.optimizers.local_tracker.noise cimport NoiseEstimate, forget_rests
from cswarm.optimizers.local_tracker.probes cimport close_probes
from cswarm.optimizers.local_tracker.recovery cimport Recovery, search_unit
from cswarm.optimizers.local_tracker.turns cimport most_due, next_free


cdef enum:
    N_SPARED = 12  # see `Progress.n_spared`


cdef enum Mode:
    RESTING  # at the start, for a first estimate of the noise
    CLIMBING
    SETTLING  # at rest again, for a better one
    LOCKING  # surveys look for the curvatures
    TRACKING
    LOST


cdef enum Reason:
    PROBING
    STEPPING
    SEARCHING
    RETREATING


cdef struct Progress:
    double n_started  # starting points that have been handed out
    double start_cost  # the lowest at one
    double earlier_cost  # the lowest that was told before that, at `last_good`
    double deadline  # the reading by which a direction must respond, or the signal is lost
    double n_spared  # surveys that are waited for all the same, as `max_step` may draw them out
    double is_locked  # whether it has tracked since the peak was last forgotten
    double n_failed  # readings in a row
    double has_tracked
    double may_climb
    double coasted_at  # a count of readings
    double n_chained  # pairs in a row along the present direction
    double chain_side  # of the first point of each


cdef struct Tracker:
    const Tuning* tuning
    Model* model
    Progress* progress
    NoiseEstimate* noise_estimate
    Climb* climb
    Travel* travel
    Level* level
    Lag* lag
    Recovery* recovery
    double* latest  # the point handed out last
    double* last_good  # the setting to go back to
    double* found  # where a search may have found the signal
    double* mark  # the setting when the heading was last brought up to date
    int64_t mode
    int64_t why  # the latest point was chosen
    int64_t cursor  # the direction whose turn it is
    int64_t doubted  # the probe whose points were told out of shape; or -1
    int64_t linked  # the latest probe, if it was a pair that has been used; or -1
    # The engine's.
    Stream* stream
    const int64_t* n_readings
    int64_t* n_jumps
    double* best_cost
    const double* start_points
    int64_t n_start_points
    bint informed  # of changes, by the user


cdef inline bint can_climb(const Tracker* tracker) noexcept nogil:
    return tracker.tuning.climb_reach > 0 and not tracker.model.is_guarded


cdef inline double silence(const Tracker* tracker) noexcept nogil:
    return tracker.tuning.n_silent + 6 * tracker.model.box.n_free


cdef inline bint is_failing(const Tracker* tracker) noexcept nogil:
    return 4 * tracker.progress.n_failed > tracker.tuning.n_failed


cdef inline int64_t next_direction(Tracker* tracker) noexcept nogil:
    """The knobs simply take turns until the peak is known."""
    cdef int64_t i = tracker.model.repeated
    tracker.model.repeated = -1
    if i >= 0:
        return i
    tracker.progress.n_chained = 0
    tracker.cursor = (most_due(tracker.model) if tracker.mode == TRACKING
                      else next_free(tracker.model, tracker.cursor))
    return tracker.cursor


cdef inline void pass_time(Tracker* tracker) noexcept nogil:
    cdef double elapsed = min(tracker.n_readings[0] - tracker.progress.coasted_at, 64.0)
    tracker.progress.coasted_at = tracker.n_readings[0]
    if elapsed > 0 and tracker.mode != CLIMBING:
        coast(tracker.model, elapsed, not (tracker.level.n_strange or tracker.progress.n_failed))


cdef inline void forget_model(Tracker* tracker) noexcept nogil:
    forget_peak(tracker.model)
    clear_pool(tracker.model.bank.pool)
    forget_rests(tracker.noise_estimate)
    tracker.travel.n_turns = tracker.travel.distance = tracker.travel.lead = 0
    tracker.progress.n_failed = tracker.progress.n_spared = tracker.lag.amplitude = 0
    tracker.progress.coasted_at, tracker.progress.is_locked = tracker.n_readings[0], False
    tracker.progress.deadline = tracker.n_readings[0] + silence(tracker)
    tracker.doubted = tracker.linked = -1


cdef inline void enter(Tracker* tracker, Mode mode) noexcept nogil:
    cdef int64_t i
    if mode != TRACKING:
        drop_heading(tracker.model)
    if mode == LOST:
        move_to(tracker.model, tracker.last_good)
        tracker.recovery.contrast = tracker.recovery.n_finds = tracker.progress.may_climb = 0
    if mode == RESTING or mode == LOST:
        forget_model(tracker)
        reset_level(tracker.level)
        tracker.model.bank.pool.noise = tracker.model.bank.pool.n_updates = 0
    if mode == RESTING and tracker.mode == LOST:
        for i in range(tracker.model.dim):
            tracker.model.directions[i].amplitude = search_unit(tracker.model, i)
            # The signal may have been lost because that was too small to show it.
            tracker.model.directions[i].known_amplitude *= tracker.tuning.growth
    elif mode == CLIMBING:
        tracker.climb.line.cost, tracker.lag.trial_effect = tracker.best_cost[0], 0
        tracker.climb.n_lines = tracker.climb.gain = tracker.climb.price = 0
        begin_line(tracker.climb, tracker.model, tracker.stream, next_direction(tracker))
    elif mode == TRACKING:
        if not tracker.progress.is_locked:
            copy(tracker.mark, tracker.model.setting, tracker.model.dim)
        tracker.progress.has_tracked = tracker.progress.is_locked = True
        tracker.recovery.n_readings = 0
    tracker.mode = mode


cdef inline void review(Tracker* tracker) noexcept nogil:
    """After a survey, decide between locking, tracking and lost."""
    cdef Model* model = tracker.model
    cdef int64_t i, n_known = 0, n_open = 0, n_responding = 0
    cdef Progress* progress = tracker.progress
    cdef double evidence = 0, total = 0, most = 0
    cdef bint can_grow = False
    for i in range(model.dim):
        if model.box.width[i]:
            n_responding += responds(model, i)
            most = max(most, model.directions[i].evidence)
            total += model.directions[i].evidence * responds(model, i)
            if is_sure(model, i) or responds(model, i) and (model.pressed_amplitude
                                                            or is_walled(model, i)):
                n_known += 1
                evidence += model.directions[i].evidence
            elif survey_amplitude(model, i) < limited(model, i, INFINITY):
                can_grow = True
                n_open += responds(model, i) or survey_amplitude(model, i) < tracker.tuning.wide
    model.mean_evidence = total / model.box.n_free
    # Among many surveys of pure noise, one may well seem to respond.
    if total >= tracker.tuning.lock_evidence or n_responding and progress.is_locked:
        progress.deadline = max(progress.deadline, tracker.n_readings[0] + silence(tracker))
        progress.n_spared = N_SPARED
    progress.n_spared -= 1
    cdef bint is_silent = (tracker.n_readings[0] > progress.deadline and progress.n_spared < 0
                           and most < tracker.tuning.least_evidence)
    if is_silent and (progress.has_tracked or not can_grow):
        enter(tracker, LOST)
    elif evidence >= tracker.tuning.lock_evidence and not n_open:
        enter(tracker, TRACKING)
    elif n_known and not n_open:
        survey_all(model)
    elif n_open > n_known or not n_known:
        enter(tracker, LOCKING)


cdef inline void on_change(Tracker* tracker) noexcept nogil:
    close_probes(&tracker.model.probes)
    tracker.level.cost, tracker.linked = NAN, -1
    if tracker.mode == CLIMBING:
        enter(tracker, RESTING)
    elif tracker.mode == LOCKING or tracker.mode == TRACKING:
        reopen(tracker.model, tracker.tuning.survey_cost * noise(tracker.model))
