# The cost at the setting. It shows wild readings, jumps, and a setting that has gone astray.
from libc.math cimport NAN, fabs, isnan, sqrt
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport copy, fill
from cswarm.optimizers.local_tracker.constants cimport Tuning
from cswarm.optimizers.local_tracker.filters cimport restart_slope
from cswarm.optimizers.local_tracker.model cimport (
    Direction, Model, drop_heading, move_to, noise, reopen, survey_all,
)


cdef enum Verdict:
    USUAL
    STRANGE  # the probe must be set aside
    JUMPED  # the level has moved for good
    CHANGED  # and it has not come back: the peak is another, or gone


cdef struct Level:
    double cost  # NaN if unknown
    double spread  # of the probes around it
    double previous  # as the latest probe had it
    double flicker  # variance of its change from probe to probe, over that of the noise
    double baseline  # a slower mean of the cost
    double wander  # the spread of the probes around that
    double rise  # the cumulative sum of their excess over it, in such spreads
    double n_usual  # probes
    double n_calm  # of those, since the last jump
    double n_strange  # recent probes that were far from it
    double strange_cost  # what the latest probe had instead, or NaN
    double earlier_cost  # before the latest jump
    double recovery_cost  # half-way back to that, which it should regain
    double n_recovering  # within so many more probes
    double good_cost  # at the last good setting
    double decline  # since then, when the two were last compared
    double patience  # factor on the constant of that name


cdef inline void reset_level(Level* level) noexcept nogil:
    fill(<double*>level, 0, sizeof(Level) // sizeof(double))
    level.cost = level.previous = level.baseline = level.strange_cost = level.good_cost = NAN
    level.flicker = level.patience = 1


cdef inline double spread(const Level* level, const Model* model) noexcept nogil:
    return max(level.spread, sqrt(0.5) * noise(model))


cdef inline bint flickers(const Level* level, const Model* model) noexcept nogil:
    """Whether the level wanders from one reading to the next by more than it scatters."""
    return level.flicker > model.tuning.flicker_gate


cdef inline bint is_unsettled(const Level* level) noexcept nogil:
    """Whether several probes have been strange, or a jump has not been made good."""
    return level.n_strange > 2 or level.n_recovering > 0 and level.cost > level.recovery_cost


cdef inline bint is_slight(const Model* model, double jump) noexcept nogil:
    """Whether a small move of the peak would explain a change, however it dwarfs the noise."""
    return fabs(jump) < model.bank.pool.stiffness * model.tuning.wide * model.tuning.wide


cdef inline bint confirms_jump(Level* level, double first, double second) noexcept nogil:
    """Two probes in a row that agree on a new level are no accident."""
    cdef double middle = 0.5 * (first + second), jump = middle - level.cost
    cdef bint is_pair = fabs(first - second) < fabs(jump)
    cdef bint is_repeated = is_pair and 0.25 < (level.strange_cost - level.cost) / jump < 1.4
    level.strange_cost = middle if is_pair and not is_repeated else NAN
    return is_repeated


cdef inline void watch_rise(Level* level, Model* model, double cost) noexcept nogil:
    """Page's cumulative sum finds a rise that is too small for a jump. It may be a small knock."""
    cdef const Tuning* tuning = model.tuning
    if isnan(level.baseline) or level.n_recovering:
        level.baseline = level.cost
    cdef double excess = cost - level.baseline, usual = max(level.wander, spread(level, model))
    level.rise = max(level.rise + min(excess / usual, 4.0) - tuning.rise_allowance, 0.0)
    level.baseline += tuning.baseline_rate * excess
    level.wander += (1.25 * fabs(excess) - level.wander) / min(level.n_usual + 4, 200.0)
    if level.rise > tuning.rise_gate:
        if level.cost > level.baseline and not flickers(level, model):
            reopen(model, level.cost - level.baseline)
        level.baseline, level.rise = level.cost, 0


cdef inline Verdict judge_level(Level* level, Model* model, double first, double second,
                                double probe_cost) noexcept nogil:
    """Follow the level that two readings imply."""
    cdef const Tuning* tuning = model.tuning
    cdef double middle = 0.5 * (first + second)
    cdef double gate = tuning.level_gate * spread(level, model) + tuning.level_blur * probe_cost
    if isnan(level.cost):
        level.cost = level.previous = level.good_cost = middle
    if level.n_recovering > 0:
        level.n_recovering -= 1
        if level.cost > middle > level.earlier_cost - gate:
            level.cost = max(first, second)
        if not level.n_recovering > 0 and level.cost > level.recovery_cost:
            return CHANGED
    cdef double jump = middle - level.cost, change = (middle - level.previous) / noise(model)
    model.saved *= 1 - tuning.level_rate
    if -gate - 4 * model.saved <= jump <= gate:
        level.n_usual += 1
        level.n_calm += 1
        level.n_strange, level.strange_cost = max(level.n_strange - 2, 0.0), NAN
        level.spread += tuning.spread_rate * (1.25 * min(fabs(jump), gate) - level.spread)
        level.flicker += (min(change * change, 15.0) - level.flicker) / min(level.n_usual + 8, 100.)
        level.cost += tuning.level_rate * jump
        level.previous = middle
        watch_rise(level, model, middle)
        return USUAL
    level.n_strange += 1
    if not confirms_jump(level, first, second):
        level.spread = tuning.strange_growth * spread(level, model)
        return STRANGE
    model.bank.pool.noise = max(noise(model), tuning.jump_noise * fabs(jump))
    if jump > 0:
        reopen(model, jump)
        if model.saved < tuning.own_jump * jump:
            level.good_cost = middle
        level.earlier_cost, level.recovery_cost = level.cost, level.cost + 0.5 * jump
        level.n_recovering = 3 * model.box.n_free + 2
    level.cost = level.previous = level.baseline = middle
    return JUMPED


cdef inline void note_good(Level* level, const Model* model, double* last_good,
                           bint is_tracking) noexcept nogil:
    """Without a lock the setting wanders, and counts as good only if it is clearly better."""
    cdef const Tuning* tuning = model.tuning
    cdef double scatter = spread(level, model)
    level.patience += tuning.patience_decay * (1 - level.patience)
    if is_tracking:
        level.good_cost += tuning.good_leak * scatter
    if level.cost < level.good_cost - (0 if is_tracking else tuning.patience * noise(model)):
        level.good_cost = level.cost
        copy(last_good, model.setting, model.dim)


cdef inline bint has_declined(const Level* level, const Model* model) noexcept nogil:
    return (not level.n_strange and level.cost - level.good_cost
            > model.tuning.patience * level.patience * noise(model))


cdef inline bint learn_comparison(Level* level, Model* model, const double* last_good,
                                  double good_cost, double present_cost) noexcept nogil:
    """Go back if the last good setting is still better, and say so. If it is not, the system has
    changed, and is allowed a greater decline next time."""
    cdef const Tuning* tuning = model.tuning
    cdef int64_t i
    cdef Direction* d
    if not present_cost - good_cost > max(tuning.retreat_gate * noise(model),
                                          tuning.retreat_share * level.decline):
        if not level.n_recovering:
            survey_all(model)  # the source may be fading
        level.patience = min(tuning.patience_growth * level.patience, tuning.max_patience)
        return False
    move_to(model, last_good)
    drop_heading(model)
    survey_all(model)
    for i in range(model.dim):
        d = model.directions + i
        d.reach, d.last_step = min(d.reach, tuning.reach * d.amplitude), 0
        if model.slopes[i].stiffness > 0:
            restart_slope(&model.bank, i, 0, model.slopes[i].variance)
    level.cost = level.previous = level.good_cost = good_cost
    level.n_recovering, level.patience = 0, 1
    return True
