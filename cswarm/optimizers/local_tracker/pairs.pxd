# The slope along a direction, from two mirrored points, or from a point that belongs to no probe.
from libc.math cimport copysign, fabs, sqrt
from libc.stdint cimport int64_t

from cswarm.optimizers.local_tracker.filters cimport (
    Slope, advance, is_surprise, measure_slope, update,
)
from cswarm.optimizers.local_tracker.frame cimport along
from cswarm.optimizers.local_tracker.level cimport Level, spread
from cswarm.optimizers.local_tracker.model cimport Direction, Model, is_sure, noise, rise, step
from cswarm.optimizers.local_tracker.probes cimport Probe


cdef struct Sample:
    double offset  # from the setting
    double level  # the cost at the setting that the reading implies


cdef inline Sample sample_of(const Model* model, Probe probe, int64_t slot) noexcept nogil:
    cdef double t = along(&model.frame, probe.first, probe.told + slot * model.dim, model.setting)
    return Sample(t, probe.costs[slot] - rise(model.slopes + probe.first, t))


cdef inline bint learn_pair(Model* model, int64_t i, Sample before, Sample first,
                            Sample second) noexcept nogil:
    """Returns False if it is set aside: a surprising slope must be seen twice.

    If the reading before lies opposite the first, their difference is a further measurement.
    """
    cdef Direction* d = model.directions + i
    cdef double span = first.offset - second.offset, link = first.offset - before.offset
    cdef double squares = span * span, moment = span * (first.level - second.level)
    if before.offset * first.offset < 0:
        squares += link * link
        moment += link * (first.level - before.level)
    cdef double surprise = moment / squares, blur = 2 / squares
    if is_surprise(&model.bank, i, surprise, blur) and d.odd_slope * surprise <= 0:
        if not d.odd_slope:
            model.repeated = i
        d.odd_slope = copysign(1, surprise)
        return False
    d.odd_slope = 0
    measure_slope(&model.bank, i, model.slopes[i].value + surprise, blur)
    step(model, i)
    return True


cdef inline void learn_foreign(Model* model, Level* level, const double* point,
                               double cost) noexcept nogil:
    """Within the parabolas' range, credit the misfit to the direction that it says most of."""
    cdef double misfit = cost - level.cost, scatter = spread(level, model) / noise(model)
    cdef double blur = 1 + scatter * scatter, most = 0, length = 0, t, doubt
    cdef int64_t i, chosen = 0
    cdef Slope* slope
    for i in range(model.dim):
        slope = model.slopes + i
        t = along(&model.frame, i, point, model.setting)
        if not t:
            continue
        if not (is_sure(model, i) and fabs(t) < model.directions[i].range):
            return
        advance(&model.bank, i)
        misfit -= rise(slope, t)
        doubt = 0.5 * model.tuning.shape_error * slope.stiffness * t * t / noise(model)
        blur += doubt * doubt + t * t * slope.variance
        if t * t * slope.variance > most:
            most, length, chosen = t * t * slope.variance, t, i
    if most > 0.01 * blur and fabs(misfit) < 3 * noise(model) * sqrt(blur):
        update(&model.bank, chosen, model.slopes[chosen].value + misfit / length,
               (blur - most) / (length * length))
        step(model, chosen)
        level.cost += model.tuning.spread_rate * misfit / blur
