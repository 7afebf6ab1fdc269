# The slope of the cost along each direction, from a bank of Kalman filters.
#
# Each filter assumes its own rate and kind of drift, and estimates the noise for itself. Their
# recent likelihood weights them, so nobody has to choose a gain. Time is in readings.
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport clamp, fill
from cswarm._kernels.dispatch cimport kernels
from cswarm._kernels.elementary cimport EXP, LOG
from cswarm._kernels.scalar cimport power
from cswarm.optimizers.local_tracker.constants cimport Tuning


cdef enum:
    N_FILTERS = 40
    MAX_NOISE_RATIO = 30  # so that a filter that was wrong for long can soon be right


cdef enum Drift:  # filter k expects the kind k % 3, at the rate (k + 2) // 3 from the fastest
    WALK
    WALK_AND_VELOCITY
    VELOCITY


cdef struct Filters:
    # Variances are in units of each filter's own noise variance.
    double slope[N_FILTERS]
    double trend[N_FILTERS]  # of the slope, per reading
    double slope_variance[N_FILTERS]
    double covariance[N_FILTERS]
    double trend_variance[N_FILTERS]
    double score[N_FILTERS]  # recent log-likelihood


cdef struct Slope:
    # Of one direction: the weighted mean of its filters.
    double value
    double trend
    double variance  # in units of the noise variance
    double growth  # of that variance, per reading
    double stiffness  # the curvature by which a move changes it: positive once surveyed
    # It holds for the setting as it was `age` ago, which has moved by `offset` since.
    double age
    double offset
    double stirred  # the cost that steps along any direction were to save in that time


cdef struct Pool:
    # What all directions share.
    double noise  # the standard deviation of a reading
    double noise_ratio[N_FILTERS]  # each filter's own variance over the square of that
    double score[N_FILTERS]
    double n_updates
    double stiffness  # a running geometric mean


cdef struct Bank:
    const Tuning* tuning
    double n_free
    Slope* slopes
    Filters* filters
    Pool* pool
    double* work  # two numbers for each filter
    double rate[N_FILTERS]
    double walk[N_FILTERS]  # the variance that a slope gains per reading, in drift units
    double swerve[N_FILTERS]  # the same for its trend
    double memory[N_FILTERS]
    double prior[N_FILTERS]


cdef inline void lay_out_bank(Bank* bank) noexcept nogil:
    cdef const Tuning* tuning = bank.tuning
    cdef int64_t k
    cdef double rate, memory, rank
    for k in range(N_FILTERS):
        rank = (k + 2) // 3
        rate = tuning.fastest_drift * power(tuning.drift_spacing, -rank)
        # With the best dither, a filter remembers for about this many readings.
        memory = max(power(rate, -2.0 / 3), 2 * bank.n_free)
        memory *= tuning.fast_swerve if k % 3 == VELOCITY else tuning.slow_swerve
        bank.rate[k] = rate
        bank.walk[k] = rate * (tuning.residual_walk if k % 3 == VELOCITY else 1)
        bank.swerve[k] = 0 if k % 3 == WALK else rate / (memory * memory)
        bank.memory[k] = memory
        bank.prior[k] = tuning.walk_prior * (k % 3 == WALK) - tuning.brisk_prior * rank


cdef inline void clear_pool(Pool* pool) noexcept nogil:
    pool.stiffness = 0
    fill(pool.noise_ratio, 1, N_FILTERS)
    fill(pool.score, 0, N_FILTERS)


cdef inline double drift_unit(const Bank* bank, int64_t i) noexcept nogil:
    """The variance that the slope gains if the optimum moves by what costs half the noise."""
    cdef double stiffness = bank.slopes[i].stiffness, unit = stiffness / bank.pool.noise
    if bank.pool.stiffness > 0:
        unit *= power(stiffness / bank.pool.stiffness, bank.tuning.stiff_drift)
    return unit


cdef inline void blend(Bank* bank, int64_t i) noexcept nogil:
    """Weight a direction's filters, and set its slope and the noise from them."""
    cdef const Tuning* tuning = bank.tuning
    cdef Filters* f = bank.filters + i
    cdef Slope* slope = bank.slopes + i
    cdef Pool* pool = bank.pool
    cdef double* weights = bank.work
    cdef double top = -INFINITY, total = 0, value = 0, trend = 0, variance = 0, ratio = 0
    cdef double growth = 0, apart
    cdef int64_t k
    for k in range(N_FILTERS):
        weights[k] = (tuning.own_weight * f.score[k] + tuning.pooled_weight * pool.score[k]
                      + bank.prior[k])
        top = max(top, weights[k])
    for k in range(N_FILTERS):
        weights[k] = max(weights[k] - top, -60.0)
    kernels.elementary(EXP, weights, N_FILTERS)
    for k in range(N_FILTERS):
        total += weights[k]
        value += weights[k] * f.slope[k]
        trend += weights[k] * f.trend[k]
        ratio += weights[k] * pool.noise_ratio[k]
        growth += weights[k] * bank.rate[k]
    value, trend, ratio = value / total, trend / total, ratio / total
    pool.noise *= sqrt(ratio)
    for k in range(N_FILTERS):
        pool.noise_ratio[k] = clamp(pool.noise_ratio[k] / ratio, 1e-2, MAX_NOISE_RATIO)
        apart = (f.slope[k] - value) / pool.noise
        variance += weights[k] * (f.slope_variance[k] * pool.noise_ratio[k]
                                  + tuning.disagreement * apart * apart)
    slope.value, slope.trend, slope.variance = value, trend, variance / total
    slope.growth = growth / total * drift_unit(bank, i)


cdef inline void restart_slope(Bank* bank, int64_t i, double value, double variance) noexcept nogil:
    cdef Filters* f = bank.filters + i
    cdef double unit = drift_unit(bank, i) * bank.tuning.first_velocity
    cdef int64_t k
    for k in range(N_FILTERS):
        f.slope[k], f.slope_variance[k] = value, variance
        f.trend[k] = f.covariance[k] = f.score[k] = 0
        f.trend_variance[k] = unit * bank.swerve[k] * bank.memory[k]
    bank.slopes[i].age = bank.slopes[i].offset = bank.slopes[i].stirred = 0
    blend(bank, i)


cdef inline double stirred_variance(const Bank* bank, int64_t i) noexcept nogil:
    cdef Slope* slope = bank.slopes + i
    cdef double noise = bank.pool.noise
    return bank.tuning.step_doubt * (slope.stiffness / noise) * (slope.stirred / noise)


cdef inline void advance(Bank* bank, int64_t i) noexcept nogil:
    """Bring a direction's filters to the present time and setting."""
    cdef Filters* f = bank.filters + i
    cdef Slope* slope = bank.slopes + i
    cdef double t = slope.age, moved = slope.stiffness * slope.offset
    cdef double unit = t * drift_unit(bank, i), stirred = stirred_variance(bank, i), swerve
    cdef int64_t k
    for k in range(N_FILTERS):
        swerve = unit * bank.swerve[k]
        f.slope[k] += moved + t * f.trend[k]
        f.slope_variance[k] += unit * bank.walk[k] + stirred + t * (
            2 * f.covariance[k] + t * (f.trend_variance[k] + swerve / 3))
        f.covariance[k] += t * (f.trend_variance[k] + swerve / 2)
        f.trend_variance[k] += swerve
    slope.value += moved + t * slope.trend
    slope.variance += t * slope.growth + stirred
    slope.age = slope.offset = slope.stirred = 0


cdef inline void widen(Bank* bank, int64_t i, double variance) noexcept nogil:
    cdef int64_t k
    for k in range(N_FILTERS):
        bank.filters[i].slope_variance[k] += variance
    bank.slopes[i].variance += variance


cdef inline double pair_variance(double amplitude) noexcept nogil:
    """Of the slope that two mirrored points measure, in units of the noise variance."""
    return 0.5 / (amplitude * amplitude)


cdef inline void update(Bank* bank, int64_t i, double measured, double blur) noexcept nogil:
    """Take a measurement of the slope at the setting, whose variance is `blur`."""
    cdef const Tuning* tuning = bank.tuning
    cdef Filters* f = bank.filters + i
    cdef Pool* pool = bank.pool
    cdef double* work = bank.work
    cdef double scale = 1 / pool.noise, tails = tuning.tails
    cdef double learning = max(1 / (pool.n_updates + tuning.noise_prior), tuning.noise_rate)
    cdef double own_keep = 1 - tuning.own_forgetting
    cdef double pool_keep = 1 - tuning.pooled_forgetting / sqrt(bank.n_free)
    cdef double surprise, total, squared, gain, trend_gain, likelihood
    cdef int64_t k
    for k in range(N_FILTERS):
        surprise = measured - f.slope[k]
        total = f.slope_variance[k] + blur
        squared = (surprise * scale) * (surprise * scale) / (total * pool.noise_ratio[k])
        work[k] = total * pool.noise_ratio[k] / blur
        work[N_FILTERS + k] = 1 + squared / tails
        pool.noise_ratio[k] *= 1 + learning * ((tails + 1) / (tails + squared) * squared - 1)
        gain, trend_gain = f.slope_variance[k] / total, f.covariance[k] / total
        f.slope[k] += gain * surprise
        f.trend[k] += trend_gain * surprise
        f.trend_variance[k] -= trend_gain * f.covariance[k]
        f.covariance[k] = trend_gain * blur
        f.slope_variance[k] = gain * blur
    kernels.elementary(LOG, work, 2 * N_FILTERS)
    for k in range(N_FILTERS):
        likelihood = -0.5 * (work[k] + (tails + 1) * work[N_FILTERS + k])
        f.score[k] = own_keep * f.score[k] + likelihood
        pool.score[k] = pool_keep * pool.score[k] + likelihood
    pool.n_updates += 1
    if pool.stiffness > 0:
        pool.stiffness *= power(bank.slopes[i].stiffness / pool.stiffness, 0.25 / bank.n_free)
    else:
        pool.stiffness = bank.slopes[i].stiffness
    blend(bank, i)


cdef inline bint is_surprise(const Bank* bank, int64_t i, double miss, double blur) noexcept nogil:
    return (fabs(miss) / bank.pool.noise
            > bank.tuning.slope_gate * sqrt(bank.slopes[i].variance + blur))


cdef inline void measure_slope(Bank* bank, int64_t i, double measured, double blur) noexcept nogil:
    """As `update`, but a surprise widens the filters first."""
    cdef double miss = measured - bank.slopes[i].value, size = miss / bank.pool.noise
    if is_surprise(bank, i, miss, blur):
        widen(bank, i, bank.tuning.odd_widening * size * size)
    update(bank, i, measured, blur)


cdef inline void restiffen(Bank* bank, int64_t i, double stiffness) noexcept nogil:
    """A trend stands for a velocity of the optimum, which a new curvature must not change."""
    cdef double ratio = stiffness / bank.slopes[i].stiffness
    cdef int64_t k
    for k in range(N_FILTERS):
        bank.filters[i].trend[k] *= ratio
    bank.slopes[i].trend *= ratio
    bank.slopes[i].stiffness = stiffness


cdef inline void mix(double* a, double* b, double aa, double ab, double ba,
                     double bb) noexcept nogil:
    cdef int64_t k
    for k in range(N_FILTERS):
        a[k], b[k] = aa * a[k] + ab * b[k], ba * a[k] + bb * b[k]


cdef inline void turn_slopes(Bank* bank, int64_t i, int64_t j, double cosine, double sine,
                             double first_stiffness, double second_stiffness) noexcept nogil:
    """Follow a turn of the frame. What is known of the optimum's place and velocity is kept."""
    cdef Filters* a = bank.filters + i
    cdef Filters* b = bank.filters + j
    cdef double aa = cosine * first_stiffness / bank.slopes[i].stiffness
    cdef double ab = -sine * first_stiffness / bank.slopes[j].stiffness
    cdef double ba = sine * second_stiffness / bank.slopes[i].stiffness
    cdef double bb = cosine * second_stiffness / bank.slopes[j].stiffness
    mix(a.slope, b.slope, aa, ab, ba, bb)
    mix(a.trend, b.trend, aa, ab, ba, bb)
    aa, ab, ba, bb = aa * aa, ab * ab, ba * ba, bb * bb
    mix(a.slope_variance, b.slope_variance, aa, ab, ba, bb)
    mix(a.covariance, b.covariance, aa, ab, ba, bb)
    mix(a.trend_variance, b.trend_variance, aa, ab, ba, bb)
    cosine, sine = cosine * cosine, sine * sine
    mix(a.score, b.score, cosine, sine, sine, cosine)
    bank.slopes[i].stiffness, bank.slopes[j].stiffness = first_stiffness, second_stiffness
    blend(bank, i)
    blend(bank, j)
