# The coupling of two directions, from crosses: the corners of a rectangle. Coupled directions are
# turned until they are not, as in Jacobi's eigenvalue method. Each pair has a doubt, the expected
# square of its correlation, which a cross lowers and a turn spreads.
from libc.math cimport copysign, fabs, sqrt
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport copy, fill
from cswarm._kernels.jacobi cimport jacobi_tangent
from cswarm._kernels.random cimport Stream
from cswarm._kernels.stream cimport uniform
from cswarm.optimizers.local_tracker.constants cimport Tuning
from cswarm.optimizers.local_tracker.curvature cimport amplitude_for, rebend, rein_in, stiffness_of
from cswarm.optimizers.local_tracker.filters cimport (
    Slope, advance, is_surprise, pair_variance, turn_slopes, update,
)
from cswarm.optimizers.local_tracker.frame cimport (
    MAX_TURNED, along, component, make_room, shift, turn_frame,
)
from cswarm.optimizers.local_tracker.layout cimport mirror
from cswarm.optimizers.local_tracker.model cimport (
    Direction, Model, first_doubt, is_sure, limited, noise, rise, step,
)
from cswarm.optimizers.local_tracker.probes cimport CROSS, Probe, close_along, open_probe


cdef inline double corner(const Model* model, int64_t i, double cost) noexcept nogil:
    """The amplitude of a cross along this direction, or 0 if that must not be turned."""
    cdef Direction* d = model.directions + i
    cdef double margin = d.amplitude * model.frame.unit[i]
    cdef bint is_free = (model.frame.moves.period[i] or component(&model.frame, i, i) < 1
                         or model.box.lower[i] + margin < model.setting[i]
                         < model.box.upper[i] - margin)
    if not (is_free and is_sure(model, i)):
        return 0
    cdef double amplitude = amplitude_for(model, 0.5 * cost, model.slopes[i].stiffness)
    return limited(model, i, min(amplitude, d.range))


cdef inline void set_doubt(Model* model, int64_t i, int64_t j, double doubt) noexcept nogil:
    doubt = min(doubt, model.tuning.max_doubt)
    model.doubts[i * model.dim + j] = model.doubts[j * model.dim + i] = doubt


cdef inline int64_t due_partner(Model* model, int64_t i) noexcept nogil:
    """The direction whose coupling with this one may lose most, if that pays for a cross; or -1."""
    cdef const Tuning* tuning = model.tuning
    cdef double* doubts = model.doubts + i * model.dim
    cdef double most = 0, stake
    cdef int64_t k, j = -1
    for k in range(model.dim):
        doubts[k] += tuning.coupling_drift * (first_doubt(model) - doubts[k])
        stake = doubts[k] * (model.directions[i].loss + model.directions[k].loss)
        if stake > most and k != i and is_sure(model, k):
            most, j = stake, k
    if j >= 0 and tuning.payback * most * sqrt(doubts[j]) > tuning.cross_cost * noise(model):
        return j
    return -1


cdef inline bint plan_cross(Model* model, Stream* stream, int64_t i) noexcept nogil:
    """Returns whether one was due. The smaller the doubt, the larger it must be to tell."""
    cdef int64_t axis, dim = model.dim, j = due_partner(model, i) if i < dim <= MAX_TURNED else -1
    if j < 0:
        return False
    cdef double cost = model.tuning.cross_cost / sqrt(model.doubts[i * dim + j])
    cdef double first = corner(model, i, cost), second = corner(model, j, cost)
    if not (first and second):
        return False
    cdef Probe probe = open_probe(&model.probes, CROSS, i, j)
    cdef double* arm = model.scratch
    cdef double* centre = model.scratch + dim
    for axis in range(dim):
        arm[axis] = model.frame.unit[axis] * (fabs(first * component(&model.frame, i, axis))
                                              + fabs(second * component(&model.frame, j, axis)))
    copy(centre, model.setting, dim)
    make_room(&model.frame, centre, arm)
    # One draw a statement: compilers evaluate a call's arguments in different orders.
    cdef double side = uniform(stream) - 0.5
    second *= copysign(1 - 0.01 * uniform(stream), side)
    fill(arm, 0, dim)
    shift(&model.frame, arm, i, first)
    shift(&model.frame, arm, j, second)
    mirror(probe, dim, centre, arm, 0, 2)
    shift(&model.frame, arm, j, -2 * second)
    mirror(probe, dim, centre, arm, 1, 3)
    return True


cdef inline void decouple(Model* model, int64_t i, int64_t j, double mixed,
                          double error) noexcept nogil:
    cdef Direction* p = model.directions + i
    cdef Direction* q = model.directions + j
    cdef double tangent = jacobi_tangent(p.curvature, q.curvature, mixed)
    cdef double cosine = 1 / sqrt(1 + tangent * tangent), sine = tangent * cosine
    cdef double first = p.curvature, second = q.curvature, a, b
    cdef int64_t k, dim = model.dim
    rebend(p, p.curvature - tangent * mixed, 2 * sine * cosine * error)
    rebend(q, q.curvature + tangent * mixed, 2 * sine * cosine * error)
    for k in range(dim):
        if k != i and k != j:
            a, b = first * model.doubts[i * dim + k], second * model.doubts[j * dim + k]
            set_doubt(model, i, k, (cosine * cosine * a + sine * sine * b) / p.curvature)
            set_doubt(model, j, k, (sine * sine * a + cosine * cosine * b) / q.curvature)
    turn_slopes(&model.bank, i, j, cosine, sine, stiffness_of(model, i), stiffness_of(model, j))
    rein_in(p, model.tuning)
    rein_in(q, model.tuning)
    turn_frame(&model.frame, i, j, cosine, sine)
    close_along(&model.probes, i)
    close_along(&model.probes, j)


cdef inline bint learn_coupling(Model* model, int64_t i, int64_t j, double mixed,
                                double error) noexcept nogil:
    """Trust a measurement as far as the doubt exceeds its error. Returns whether it turned."""
    cdef const Tuning* tuning = model.tuning
    cdef double most = sqrt(model.directions[i].curvature) * sqrt(model.directions[j].curvature)
    cdef double seen = fabs(mixed) / most, blur = error / most * (error / most)
    cdef double doubt = model.doubts[i * model.dim + j], gain = doubt / (doubt + blur)
    # Couplings tend to be alike, so one that is larger or smaller than expected speaks for all.
    cdef double news = gain * (min(seen * seen / (doubt + blur), 5.0) - 1) / model.box.n_free
    cdef int64_t k
    for k in range(model.dim * model.dim):
        model.doubts[k] = min(model.doubts[k] * (1 + tuning.shared_doubt * news), tuning.max_doubt)
    set_doubt(model, i, j, gain * blur)
    if gain * seen > tuning.least_coupling:
        decouple(model, i, j, copysign(min(gain * seen, tuning.most_coupling) * most, mixed),
                 sqrt(gain) * error)
    return gain * seen > tuning.least_coupling


cdef inline void learn_cross(Model* model, Probe probe) noexcept nogil:
    """It measures both slopes too."""
    cdef int64_t slot, i = probe.first, j = probe.second
    cdef Slope* p = model.slopes + i
    cdef Slope* q = model.slopes + j
    if not (i != j and max(i, j) < model.dim <= MAX_TURNED
            and is_sure(model, i) and is_sure(model, j)):
        return
    advance(&model.bank, i)
    advance(&model.bank, j)
    cdef double[4] u, v, misfit
    for slot in range(4):
        u[slot] = along(&model.frame, i, probe.told + slot * model.dim, model.setting)
        v[slot] = along(&model.frame, j, probe.told + slot * model.dim, model.setting)
        misfit[slot] = 0.25 * (probe.costs[slot] - rise(p, u[slot]) - rise(q, v[slot]))
    cdef double a = 0.25 * (u[0] + u[1] - u[2] - u[3]), b = 0.25 * (v[0] - v[1] - v[2] + v[3])
    cdef double first = (misfit[0] + misfit[1] - misfit[2] - misfit[3]) / a
    cdef double second = (misfit[0] - misfit[1] - misfit[2] + misfit[3]) / b
    cdef double mixed = (misfit[0] - misfit[1] + misfit[2] - misfit[3]) / (a * b)
    cdef double error = noise(model) / (2 * fabs(a * b))
    cdef double most = sqrt(model.directions[i].curvature) * sqrt(model.directions[j].curvature)
    if (is_surprise(&model.bank, i, first, 0.5 * pair_variance(a))
            or is_surprise(&model.bank, j, second, 0.5 * pair_variance(b))
            or not fabs(mixed) < 2 * most + 3 * error):
        set_doubt(model, i, j, 0.7 * model.doubts[i * model.dim + j])  # lest it be tried for ever
        return
    update(&model.bank, i, p.value + first, 0.5 * pair_variance(a))
    update(&model.bank, j, q.value + second, 0.5 * pair_variance(b))
    if not learn_coupling(model, i, j, mixed, error):  # a turn leaves the slopes uncertain
        step(model, i)
        step(model, j)
