# What the tracker knows of its peak, and how that moves the setting.
#
# Along each direction of the frame, the cost is a parabola whose slope drifts.
from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport clamp, copy, fill
from cswarm._kernels.geometry cimport Box
from cswarm.optimizers.local_tracker.constants cimport Tuning
from cswarm.optimizers.local_tracker.filters cimport (
    Bank, Slope, pair_variance, restart_slope, stirred_variance, widen,
)
from cswarm.optimizers.local_tracker.frame cimport (
    MAX_TURNED, Frame, along, component, confine, gap, grain, is_knob, room, shift,
)
from cswarm.optimizers.local_tracker.probes cimport Probes, close_along, close_probes
from cswarm.optimizers.moves cimport confined


cdef struct Direction:
    double curvature  # as measured; it may be negative
    double curvature_error  # 0 until the first survey
    double odd_curvature  # the sign of the latest survey's surprise, if that was set aside
    double odd_slope  # the same for the latest pair
    double evidence  # that moving along it has any effect
    double amplitude  # of the next survey
    double range  # the widest probe that is known to stay on the peak; 0 if none is
    double known_amplitude  # of a survey, when the curvature was last known
    double least_amplitude  # that the instrument was seen to follow
    double reach  # the trust radius: the longest step
    double last_step
    double is_fresh  # whether its slope was measured since the guard's latest step
    double waited  # turns of any direction since its own
    double spent  # what its steps since then were to save
    double need  # the running mean of that, per turn
    double loss  # the same per turn of its own, over a longer time: about what a reading loses
    double extra_share  # of the turns, beyond 1
    double interval  # the turns that it is expected to wait
    double survey_credit  # in sd
    double n_failed  # probes in a row with a failed reading on one side, signed by that side


cdef struct Model:
    const Tuning* tuning
    const Box* box
    int64_t dim
    Frame frame
    Probes probes
    Bank bank
    Direction* directions  # `dim`, and then the heading, whose amplitude is 0 while it is unused
    Slope* slopes
    double* doubts  # for each two directions: the expected square of their correlation
    double* setting
    double* scratch  # four rows of `dim`
    double first_amplitude  # for a direction that has not been probed
    double mean_evidence  # of the directions
    double saved  # what the latest steps were to save
    double pressed_amplitude  # the widest probe while a limit holds the setting back; else 0
    bint is_guarded  # by limits: the guard then takes the steps
    int64_t repeated  # the direction to probe next, out of turn; or -1


cdef inline double noise(const Model* model) noexcept nogil:
    return model.bank.pool.noise


cdef inline double rise(const Slope* slope, double length) noexcept nogil:
    """Of the cost, from the setting to a point this far along a direction."""
    return length * (slope.value + 0.5 * slope.stiffness * length)


cdef inline bint responds(const Model* model, int64_t i) noexcept nogil:
    return model.directions[i].evidence >= model.tuning.responsive


cdef inline bint is_sure(const Model* model, int64_t i) noexcept nogil:
    cdef Direction* d = model.directions + i
    return 0 < d.curvature_error < model.tuning.sure * d.curvature and responds(model, i)


cdef inline bint is_walled(const Model* model, int64_t i) noexcept nogil:
    """Whether the optimum of this direction lies well beyond a wall that is near."""
    cdef Slope* slope = model.slopes + i
    if not is_knob(&model.frame, i) or model.frame.moves.period[i] or not slope.stiffness > 0:
        return False
    cdef double wall = model.box.lower[i] if slope.value > 0 else model.box.upper[i]
    cdef double distance = fabs(gap(&model.frame, i, wall, model.setting[i]))
    return (distance < model.directions[i].reach and fabs(slope.value)
            > sqrt(slope.variance) * noise(model) + 4 * slope.stiffness * distance)


cdef inline double limited(const Model* model, int64_t i, double amplitude) noexcept nogil:
    """Within what the box allows, and what the instrument and floating point can resolve."""
    cdef double widest = model.tuning.max_amplitude * room(&model.frame, i, model.box.width)
    widest = min(widest, model.pressed_amplitude or widest)
    amplitude = max(amplitude, model.directions[i].least_amplitude,
                    64 * grain(&model.frame, i, model.setting))
    return amplitude if amplitude < widest else widest


cdef inline double survey_amplitude(const Model* model, int64_t i) noexcept nogil:
    return model.directions[i].amplitude or model.first_amplitude


cdef inline double dither(const Model* model, int64_t i) noexcept nogil:
    """The amplitude that balances the cost of the dither against that of not knowing."""
    cdef const Tuning* tuning = model.tuning
    cdef Slope* slope = model.slopes + i
    if not slope.stiffness > 0:
        return survey_amplitude(model, i)
    cdef double length = noise(model) / slope.stiffness
    cdef double prior = slope.variance + slope.age * slope.growth + stirred_variance(&model.bank, i)
    # Its square is to be a share of the variance that it will leave: a quadratic equation.
    cdef double wanted = tuning.dither * model.directions[i].interval * length * length * prior
    cdef double amplitude = sqrt(2 * wanted / (1 + sqrt(1 + 8 * wanted * prior)))
    if is_walled(model, i):
        amplitude = min(amplitude, tuning.wall_dither * noise(model) / fabs(slope.value))
    amplitude = min(amplitude, max(model.directions[i].range, survey_amplitude(model, i)))
    # A pair that `max_step` splits takes more readings, which pays only if it is far larger.
    cdef double unsplit = 0.45 * room(&model.frame, i, model.frame.moves.max_step)
    return min(amplitude, max(unsplit, 0.5 * amplitude))


cdef inline double first_doubt(const Model* model) noexcept nogil:
    return min(model.tuning.first_doubt / model.box.n_free, model.tuning.max_doubt)


cdef inline void doubt_couplings(Model* model) noexcept nogil:
    if model.dim <= MAX_TURNED:
        fill(model.doubts, first_doubt(model), model.dim * model.dim)


cdef inline void drop_heading(Model* model) noexcept nogil:
    fill(<double*>(model.directions + model.dim), 0, sizeof(Direction) // sizeof(double))
    fill(<double*>(model.slopes + model.dim), 0, sizeof(Slope) // sizeof(double))
    close_along(&model.probes, model.dim)
    if model.repeated == model.dim:
        model.repeated = -1


cdef inline void forget_peak(Model* model) noexcept nogil:
    """The directions stay, and so do the amplitudes that showed a signal."""
    cdef int64_t i
    cdef Direction* d
    close_probes(&model.probes)
    drop_heading(model)
    doubt_couplings(model)
    model.repeated, model.saved, model.pressed_amplitude = -1, 0, 0
    fill(<double*>model.slopes, 0, model.dim * sizeof(Slope) // sizeof(double))
    for i in range(model.dim):
        d = model.directions + i
        d.curvature = d.curvature_error = d.evidence = d.survey_credit = 0
        d.odd_curvature = d.odd_slope = d.n_failed = d.last_step = d.reach = 0
        d.spent = d.need = d.loss = d.extra_share = 0
        d.amplitude = max(d.known_amplitude, d.range / model.tuning.range)
        d.interval = model.box.n_free


cdef inline void survey_all(Model* model) noexcept nogil:
    cdef int64_t i
    for i in range(model.dim):
        model.directions[i].survey_credit = INFINITY


cdef inline void reopen(Model* model, double loss) noexcept nogil:
    """Allow for a move of the optimum that costs this much."""
    cdef const Tuning* tuning = model.tuning
    cdef double share = 2 * tuning.jump_widening / model.box.n_free * (loss / noise(model))
    cdef double stiffness, distance
    cdef int64_t i
    cdef Direction* d
    for i in range(model.dim + 1):
        d, stiffness = model.directions + i, model.slopes[i].stiffness
        if stiffness > 0:
            d.odd_slope = d.last_step = 0
            widen(&model.bank, i, share * stiffness / noise(model))
            distance = sqrt(2 * loss / stiffness)
            d.reach = max(d.reach, min(distance, tuning.jump_reach))
            d.range = max(d.range, min(tuning.jump_range * distance, tuning.wide))


cdef inline void move(Model* model, int64_t i, double length) noexcept nogil:
    """Move the setting along a direction. `keep_inside` must follow."""
    cdef double before
    if not isfinite(length):
        return
    if is_knob(&model.frame, i):
        before = model.setting[i]
        model.setting[i] = confined(&model.frame.moves, i, before + length * model.frame.unit[i])
        length = gap(&model.frame, i, model.setting[i], before)
    else:
        shift(&model.frame, model.setting, i, length)
        if not model.frame.is_turned:
            confine(&model.frame, model.setting)
    model.slopes[i].offset += length


cdef inline void move_to(Model* model, const double* point) noexcept nogil:
    cdef int64_t i
    cdef double* inside = model.scratch + 3 * model.dim
    copy(inside, point, model.dim)
    confine(&model.frame, inside)
    for i in range(model.dim):
        model.slopes[i].offset += along(&model.frame, i, inside, model.setting)
    copy(model.setting, inside, model.dim)


cdef inline void align(Model* model) noexcept nogil:
    """Go back to the directions of the knobs, as only those can follow a wall."""
    cdef double* curvatures = model.scratch
    cdef double* tightness = model.scratch + model.dim
    cdef int64_t i, axis
    cdef double share, amplitude
    cdef Direction* d
    fill(model.scratch, 0, 2 * model.dim)
    for i in range(model.dim):
        amplitude = survey_amplitude(model, i)
        for axis in range(model.dim):
            share = component(&model.frame, i, axis) * component(&model.frame, i, axis)
            curvatures[axis] += share * model.slopes[i].stiffness
            tightness[axis] += share / (amplitude * amplitude)
    model.frame.is_turned = False
    doubt_couplings(model)
    close_probes(&model.probes)
    for axis in range(model.dim):
        d = model.directions + axis
        d.amplitude = d.known_amplitude = 1 / sqrt(tightness[axis])
        d.range = model.tuning.range * d.amplitude
        d.curvature = model.slopes[axis].stiffness = curvatures[axis]
        d.curvature_error = model.tuning.shape_error * d.curvature
        if d.curvature > 0:
            restart_slope(&model.bank, axis, 0, pair_variance(d.amplitude))


cdef inline void keep_inside(Model* model) noexcept nogil:
    if model.frame.is_turned and confine(&model.frame, model.setting):
        align(model)


cdef inline void coast(Model* model, double elapsed, bint is_steady) noexcept nogil:
    """Let time pass, and follow the optimum's velocity while the readings make sense."""
    cdef int64_t i
    cdef double most
    cdef Slope* slope
    for i in range(model.dim + 1):
        slope = model.slopes + i
        if not slope.stiffness > 0:
            continue
        slope.age += elapsed
        if is_steady and not (slope.trend * slope.value < 0 and is_walled(model, i)):
            # A setting that outran the points would get its readings ever later.
            most = room(&model.frame, i, model.frame.moves.max_step)
            most = min(model.directions[i].reach, model.tuning.max_coasting * elapsed * most)
            move(model, i, clamp(-elapsed * slope.trend / slope.stiffness, -most, most))
    keep_inside(model)


cdef inline void stir(Model* model, double saved) noexcept nogil:
    """The directions are not quite independent, so a step along one unsettles all."""
    cdef int64_t i
    saved /= model.box.n_free
    for i in range(model.dim + 1):
        model.slopes[i].stirred += saved


cdef inline void take_step(Model* model, int64_t i, double length) noexcept nogil:
    """As far as the parabola is trusted."""
    cdef const Tuning* tuning = model.tuning
    cdef Direction* d = model.directions + i
    cdef Slope* slope = model.slopes + i
    cdef double before = slope.offset
    if length * d.last_step < 0:
        d.reach = min(d.reach, max(tuning.reach_return * fabs(d.last_step),
                                   tuning.reach * d.amplitude))
    if fabs(length) > d.reach:
        length = copysign(d.reach, length)
        if length * d.last_step > 0:
            d.reach = max(d.reach, min(tuning.reach_growth * d.reach, tuning.max_reach))
    else:
        d.reach = max((1 - tuning.reach_decay) * d.reach, tuning.reach * d.amplitude)
    d.last_step = length
    move(model, i, length)
    length = slope.offset - before
    model.saved += fabs(slope.value * length)
    cdef double saved = 0.5 * slope.stiffness * length * length
    d.spent += saved
    slope.stirred += saved
    stir(model, saved)


cdef inline void step(Model* model, int64_t i) noexcept nogil:
    """Newton's step along a direction whose slope has just been measured."""
    if model.is_guarded:
        model.directions[i].is_fresh = True
    else:
        take_step(model, i, -model.slopes[i].value / model.slopes[i].stiffness)
        keep_inside(model)
