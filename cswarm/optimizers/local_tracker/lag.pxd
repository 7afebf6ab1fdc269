# A sensor whose readings belong to earlier points. To it, a peak looks like a trough.
from libc.math cimport fabs

from cswarm.optimizers.local_tracker.curvature cimport Parabola
from cswarm.optimizers.local_tracker.model cimport Model, noise


cdef enum:
    MAX_WAITS = 8
    MAX_TESTS = 7  # in a row
    N_EXCUSED = 6  # troughs, after tests that found no lag


cdef struct Lag:
    double n_waits  # readings that the sensor is given to follow each move
    double n_waited
    double n_excused
    double amplitude  # of the next test; 0 if none is due
    double side  # of its first point
    double n_tests
    double n_prompt  # of those, that showed no lag; a faint one counts half
    double late  # the change after the knobs had stopped, if the latest test showed one; else 0
    # The climb reads the setting again after its first trial with a clear effect.
    double is_checked
    double trial_effect  # 0 unless that reading is due
    double trial_length


cdef inline void begin_tests(Lag* lag, double amplitude) noexcept nogil:
    lag.amplitude, lag.side = amplitude, 1
    lag.n_tests = lag.n_prompt = lag.late = 0


cdef inline bint suspect_lag(Lag* lag, const Model* model, const Parabola* fit) noexcept nogil:
    """Whether this survey calls for tests."""
    if not (fit.curvature < -model.tuning.trough_gate * fit.blur * noise(model)
            and fabs(fit.curvature) * fit.amplitude > 0.5 * fabs(fit.slope)):
        return False
    if lag.n_excused > 0 or not lag.n_waits < MAX_WAITS:
        lag.n_excused -= 1
        return False
    begin_tests(lag, 1.5 * fit.amplitude)
    return True


cdef inline void suspect_swap(Lag* lag, const Model* model, double amplitude, double level,
                              const double* costs) noexcept nogil:
    """Call for tests if the last good setting has read as the present one should have."""
    cdef double gain = costs[0] - costs[1]
    if (gain > model.tuning.trough_gate * noise(model) and fabs(costs[0] - level) < 0.5 * gain
            and lag.n_waits < MAX_WAITS and not lag.n_excused > 0):
        begin_tests(lag, 1.5 * amplitude)


cdef inline bint is_late(const Model* model, double prompt, double late) noexcept nogil:
    """Whether the reading changed after the knobs had stopped, beside its change as they moved."""
    return late > max(model.tuning.lag_gate * noise(model), model.tuning.lag_share * prompt)


cdef inline void note_trial(Lag* lag, const Model* model, double length,
                            double effect) noexcept nogil:
    if not lag.is_checked and fabs(effect) > model.tuning.check_gate * noise(model):
        lag.trial_effect, lag.trial_length = fabs(effect), fabs(length)


cdef inline bint passes_check(Lag* lag, const Model* model, double leftover) noexcept nogil:
    """Whether so little is left of the trial's effect that no tests are needed."""
    if is_late(model, 0.5 * lag.trial_effect, fabs(leftover)):
        begin_tests(lag, lag.trial_length)
    lag.is_checked, lag.trial_effect = True, 0
    return not lag.amplitude


cdef inline bint learn_lag(Lag* lag, const Model* model, const double* y) noexcept nogil:
    """Whether the sensor must be given longer: twice in a row, its reading has changed alike after
    the knobs had stopped. A flicker would not repeat itself."""
    cdef double prompt = max(fabs(y[2] - y[1]), fabs(y[1] - y[0])), earlier = lag.late
    cdef bint is_trend = (y[1] > y[0]) == (y[2] > y[1]) == (y[3] > y[2])
    lag.late = y[3] - y[2] if is_late(model, prompt, fabs(y[3] - y[2])) and not is_trend else 0
    lag.n_tests += 1
    cdef bint lags = earlier != 0 and 0.4 < lag.late / earlier < 2.5
    if lags:
        lag.n_waits += 1
        lag.is_checked = lag.n_waits >= MAX_WAITS
    elif not lag.late:
        lag.side = -lag.side  # on a slope, one side may hide it
        if prompt > 2 * model.tuning.lag_gate * noise(model):
            lag.n_prompt += 1
        else:
            lag.n_prompt += 0.5
            lag.amplitude *= model.tuning.coarse_growth
    if lags or lag.n_prompt >= 2 or lag.n_tests >= MAX_TESTS:
        lag.amplitude, lag.n_excused = 0, N_EXCUSED * (lag.n_prompt == lag.n_tests)
    return lags
