# The curvature along a direction, from surveys: three points on a line.
#
# What a probe tells of a curvature grows with the fourth power of its amplitude, and what it costs
# with the square. So surveys are rare, and larger than the dither.
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport clamp
from cswarm.optimizers.local_tracker.constants cimport Tuning
from cswarm.optimizers.local_tracker.filters cimport (
    advance, measure_slope, pair_variance, restart_slope, restiffen,
)
from cswarm.optimizers.local_tracker.model cimport (
    Direction, Model, is_sure, is_walled, limited, noise, responds, survey_all, survey_amplitude,
)


cdef struct Parabola:
    double middle  # of the outer points, from the setting
    double amplitude  # half their distance
    double slope  # at the middle
    double curvature
    double blur  # the standard error of the curvature, over the noise


cdef inline double quadrature(double a, double b) noexcept nogil:
    """libm's hypot differs between platforms, and squares of costs may overflow."""
    cdef double large = max(fabs(a), fabs(b)), small = min(fabs(a), fabs(b))
    return large * sqrt(1 + (small / large) * (small / large)) if large > 0 else 0


cdef inline Parabola fit_parabola(const double* t, const double* y) noexcept nogil:
    """Through three points that lie in order."""
    cdef double left = t[0] - t[1], right = t[1] - t[2], span = t[0] - t[2]
    return Parabola(0.5 * (t[0] + t[2]), 0.5 * fabs(span), (y[0] - y[2]) / span,
                    2 * ((y[0] - y[1]) / left - (y[1] - y[2]) / right) / span,
                    2 * sqrt(left * left + right * right + span * span) / fabs(left * right * span))


cdef inline double stiffness_of(const Model* model, int64_t i) noexcept nogil:
    cdef Direction* d = model.directions + i
    return max(fabs(d.curvature), model.tuning.unsure_stiffness * d.curvature_error)


cdef inline double amplitude_for(const Model* model, double cost, double curvature) noexcept nogil:
    """At which a point costs so many sd."""
    return sqrt(2 * cost * noise(model) / curvature)


cdef inline void rein_in(Direction* d, const Tuning* tuning) noexcept nogil:
    """A new curvature is known only near where it was measured."""
    d.reach = min(d.reach, tuning.surveyed_reach * max(d.amplitude, tuning.first_amplitude))


cdef inline void rebend(Direction* d, double curvature, double error) noexcept nogil:
    cdef double stretch = sqrt(d.curvature / curvature)
    d.range *= stretch
    d.amplitude *= stretch
    d.known_amplitude *= stretch
    d.curvature, d.curvature_error = curvature, quadrature(d.curvature_error, error)


cdef inline void discount(Model* model, double factor) noexcept nogil:
    """The noise was taken for this share of what it is, so the surveys have shown less."""
    cdef int64_t i
    for i in range(model.dim * (0 < factor < 1)):
        model.directions[i].curvature_error /= factor
        model.directions[i].evidence *= factor
        model.directions[i].amplitude /= sqrt(factor)
        model.directions[i].known_amplitude *= responds(model, i)


cdef inline double due_survey(Model* model, int64_t i, double amplitude) noexcept nogil:
    """The amplitude of a survey, if one is due in place of a pair of this amplitude; or else 0."""
    cdef const Tuning* tuning = model.tuning
    cdef Direction* d = model.directions + i
    cdef double survey = survey_amplitude(model, i), stiffness = model.slopes[i].stiffness
    cdef double per_square = 0.5 * stiffness / noise(model)
    if is_walled(model, i) and responds(model, i) and d.survey_credit < INFINITY:
        return 0
    if is_sure(model, i):
        survey = amplitude_for(model, tuning.survey_cost, stiffness)
        survey = d.amplitude = max(min(survey, d.range), amplitude)
    else:
        d.survey_credit = INFINITY
    cdef double price = max(per_square * survey * survey, tuning.survey_cost)
    cdef double doubt = 1 - min(d.evidence, 2 * model.mean_evidence) / tuning.max_evidence
    cdef double vague = d.curvature_error / (tuning.sure * stiffness) if stiffness > 0 else 1
    vague *= vague
    cdef double rate = tuning.survey_rate * vague * vague + tuning.doubt_rate * doubt * doubt
    d.survey_credit += min(tuning.survey_share * per_square * amplitude * amplitude
                           + rate * tuning.survey_cost, tuning.max_surveys * price)
    if d.survey_credit < price:
        return 0
    d.survey_credit = 0
    return survey


cdef inline void weigh_evidence(Model* model, int64_t i, const Parabola* fit) noexcept nogil:
    """Page's cumulative sum, of the expected response against none."""
    cdef const Tuning* tuning = model.tuning
    cdef Direction* d = model.directions + i
    cdef double error = fit.blur * noise(model)
    cdef double steepness = fabs(fit.slope) / noise(model) / sqrt(pair_variance(fit.amplitude))
    cdef double seen = clamp(max(fit.curvature / error, steepness - 3), -3, 5)
    cdef double expected = clamp(d.curvature / error if d.curvature_error else 2,
                                 tuning.faintest, 2.5)
    cdef bint responded = responds(model, i)
    d.evidence = clamp(d.evidence + expected * (seen - 0.5 * expected), 0, tuning.max_evidence)
    if responded and not responds(model, i):
        survey_all(model)  # the signal may be gone from all directions


cdef inline double known_amplitude(const Model* model, int64_t i) noexcept nogil:
    """One that has shown the curvature, or 0. While no direction responds, another's will do."""
    cdef double known = model.directions[i].known_amplitude
    cdef int64_t k
    for k in range(model.dim * (not known and not model.mean_evidence)):
        known = max(known, model.directions[k].known_amplitude)
    return known


cdef inline void size_survey(Model* model, int64_t i, double amplitude) noexcept nogil:
    cdef const Tuning* tuning = model.tuning
    cdef Direction* d = model.directions + i
    cdef double factor = tuning.growth if amplitude < tuning.wide else tuning.wide_growth
    cdef double wanted = amplitude_for(model, tuning.survey_cost, model.slopes[i].stiffness), known
    if responds(model, i):
        factor = clamp(wanted / amplitude, tuning.seen_shrinking, tuning.seen_growth)
        # A weak signal never reaches the proper cost, and must not draw the probes off its peak.
        if not is_sure(model, i):
            d.range = tuning.range * amplitude * min(factor, 1.0)
        elif wanted < tuning.seen_growth * amplitude:
            d.range = max(tuning.range * amplitude, min(d.range, tuning.first_amplitude),
                          (1 - tuning.range_decay) * d.range)
        d.range = d.range or tuning.range * amplitude
    elif d.curvature > d.curvature_error:
        factor = min(factor, tuning.seen_growth)
    amplitude *= factor
    if not responds(model, i):
        amplitude = max(amplitude, d.amplitude)
        known = known_amplitude(model, i)
        if known:  # in the dark, stay near
            amplitude = min(amplitude, max(tuning.dark_growth * known, tuning.wide))
    d.amplitude = limited(model, i, amplitude)
    if is_sure(model, i) and d.evidence >= tuning.lock_evidence:
        d.known_amplitude = min(d.amplitude, d.range)


cdef inline bint learn_parabola(Model* model, int64_t i, const Parabola* fit) noexcept nogil:
    """Returns False if it is set aside: what contradicts a known curvature must be seen twice."""
    cdef const Tuning* tuning = model.tuning
    cdef Direction* d = model.directions + i
    cdef double error = fit.blur * noise(model), surprise = fit.curvature - d.curvature
    cdef double prior = quadrature(d.curvature_error, tuning.curvature_drift * d.curvature)
    cdef double misfit = tuning.shape_error * sqrt(fabs(d.curvature)) * sqrt(fabs(fit.curvature))
    cdef double ratio = quadrature(error, misfit) / prior, gain = 1 / (1 + ratio * ratio)
    cdef bint was_sure = is_sure(model, i)
    cdef bint agrees = (model.slopes[i].stiffness > 0
                        and fabs(surprise) * sqrt(gain) < tuning.curvature_gate * prior)
    weigh_evidence(model, i, fit)
    if was_sure and not agrees and not d.odd_curvature * surprise > 0:
        d.odd_curvature, d.survey_credit, model.repeated = copysign(1, surprise), INFINITY, i
        return False
    d.odd_curvature = 0
    if fit.curvature < tuning.faint * d.curvature:
        d.survey_credit = INFINITY  # a curvature that is too high all but stops a direction
    if agrees:
        d.curvature += gain * surprise
        d.curvature_error = prior * sqrt(1 - gain)
    else:
        d.curvature = fit.curvature
        d.curvature_error = quadrature(error, tuning.first_error * fit.curvature)
    cdef double measured = fit.slope - fit.middle * d.curvature, shifted
    if agrees:
        advance(&model.bank, i)
        restiffen(&model.bank, i, stiffness_of(model, i))
        shifted = fit.middle * d.curvature_error / noise(model)
        measure_slope(&model.bank, i, measured, pair_variance(fit.amplitude) + shifted * shifted)
    else:
        model.slopes[i].stiffness = stiffness_of(model, i)
        restart_slope(&model.bank, i, measured, pair_variance(fit.amplitude))
    if not was_sure:
        d.reach = max(d.reach, min(tuning.reach * fit.amplitude, tuning.max_reach))
    size_survey(model, i, fit.amplitude)
    rein_in(d, tuning)
    return True
