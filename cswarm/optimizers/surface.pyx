"""The weighted fit of a response surface. docs/surface-search.md explains it."""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from cswarm._engine.state cimport Stateful
from cswarm._kernels.algebra cimport add_scaled, argsort, cholesky, clamp, dot, fill
from cswarm.optimizers.samples cimport (
    OUTLIER, PRIOR_COUNT, Summary, add_reading, make_samples, own_noise, root_sum, summary_of,
)

cdef double BEND = 4  # the mean curvature is expected to be this many times a slope
cdef double REPEAT_WEIGHT = 12  # a repeat shows the noise alone, so it outweighs a residual
cdef double LEAST_DRIFT = 0.03  # beside the noise: from none, no drift could ever be learned
cdef int64_t MAX_PASSES = 4
# The scales of one fit lie within this ratio, which keeps its equations solvable in doubles.
cdef double RANGE = 1e-7


cdef struct Evidence:
    # Of one variance: the squared residuals, and what they would come to if it were right.
    double seen
    double expected


cdef inline void witness(Evidence* evidence, double surprise, double weight) noexcept nogil:
    evidence.seen += weight * min(surprise, <double>(OUTLIER * OUTLIER))
    evidence.expected += weight


cdef inline double rounding(const Scales* scales) noexcept nogil:
    """The least noise: that of rounding, if the values come in steps."""
    return max(scales.step / sqrt(12) if scales.has_ties else 0, 1e-300)


cdef inline double squared(double x) noexcept nogil:
    return x * x


cdef inline double cubed(double x) noexcept nogil:
    return x * x * x


def count_terms(int64_t n, Terms terms):
    return n + 2 + n * (terms != ROUND) + n * (n - 1) // 2 * (terms == FULL)


@cython.final
cdef class Surface:
    def __init__(self, Stateful owner, str name, int64_t n_axes, Terms terms, int64_t n_responses,
                 int64_t capacity, double drift_share=0):
        self.n, self.terms, self.n_terms = n_axes, terms, count_terms(n_axes, terms)
        cdef int64_t p = self.n_terms + (n_axes + 2 if drift_share else 0)
        make_samples(&self.samples, owner, name, n_axes, n_responses, capacity)
        self.width, self.stride, self.drift_share = p, capacity + p, drift_share
        if drift_share:
            self.drift = <Drift*>owner.reals(name + ".drift", sizeof(Drift) // sizeof(double))
        self.scales = <Scales*>owner.reals(name + ".scales",
                                           n_responses * sizeof(Scales) // sizeof(double))
        self.coefficients = owner.reals(name + ".coefficients", n_responses * p)
        self.anchors = owner.reals(name + ".anchors", n_responses * p)
        self.factors = owner.reals(name + ".factors", n_responses * p * p)
        self.places = owner.scratch_rows(capacity, n_axes)
        self.used = <int64_t*>owner.allocate(capacity)
        self.order = <int64_t*>owner.allocate(capacity)
        self.features = owner.scratch_rows(p, self.stride)
        self.system = owner.scratch_rows(p + 1, self.stride)
        self.distances = owner.scratch_rows(1, capacity)
        self.variances = owner.scratch_rows(1, capacity)
        self.noises, self.values = owner.scratch_rows(1, capacity), owner.scratch_rows(1, capacity)
        self.weights = owner.scratch_rows(1, capacity)
        self.residuals = owner.scratch_rows(1, self.stride)
        self.leverages = owner.scratch_rows(1, self.stride)
        self.doubts, self.priors = owner.scratch_rows(1, p), owner.scratch_rows(1, p)
        self.probe = owner.scratch_rows(1, p)

    cdef bint add(self, int64_t row, int64_t response, double value, double se) noexcept nogil:
        cdef Scales* scales = self.scales + response
        cdef double change = fabs(value - scales.latest)
        if not isfinite(change):
            return False
        if change == 0:
            scales.has_ties = True
        elif not 0 < scales.step < change:
            scales.step = change
        scales.latest = value
        return add_reading(summary_of(&self.samples, row, response), value, se, scales.noise)

    cdef void write_terms(self, const double* z, double* terms, int64_t spacing) noexcept nogil:
        cdef int64_t i, j, n = self.n, t = 2 * n + 2
        cdef double distance = dot(z, z, n)
        terms[0], terms[(n + 1) * spacing] = 1, 0.5 * distance
        for i in range(n):
            terms[(1 + i) * spacing] = z[i]
            if self.terms != ROUND:
                terms[(n + 2 + i) * spacing] = 0.5 * (z[i] * z[i] - distance / n)
            if self.terms == FULL:
                for j in range(i):
                    terms[t * spacing] = z[i] * z[j]
                    t += 1

    cdef void select_rows(self) noexcept nogil:
        """Far rows would cost time and weigh nothing: three for each term are enough of them."""
        cdef int64_t row, n_near = 0, wanted = min(3 * self.n_terms, self.samples.n)
        cdef double reach = 9, distance
        for row in range(self.samples.n):
            distance = dot(self.places + row * self.n, self.places + row * self.n, self.n)
            self.distances[row] = distance if distance < INFINITY else INFINITY
            n_near += distance <= reach
        if n_near < wanted:
            argsort(self.distances, self.order, self.samples.n)
            reach = min(self.distances[self.order[wanted - 1]], 1 / RANGE)
        self.n_used = 0
        for row in range(self.samples.n):
            if self.distances[row] <= reach:
                self.used[self.n_used] = row
                self.write_terms(self.places + row * self.n, self.features + self.n_used,
                                 self.stride)
                self.n_used += 1
        if self.drift and self.n_used:
            self.write_drift_terms()

    cdef void write_drift_terms(self) noexcept nogil:
        cdef int64_t i, k, n = self.n
        cdef double* terms = self.features + self.n_terms * self.stride
        cdef double* ages = terms + n * self.stride
        cdef double span = max(self.now - self.samples.rounds[self.used[0]], 1.0)
        for k in range(self.n_used):
            ages[k] = (self.now - self.samples.rounds[self.used[k]]) / span
            ages[self.stride + k] = ages[k] * ages[k]
        for i in range(n):
            for k in range(self.n_used):
                terms[i * self.stride + k] = ages[k] * self.features[(1 + i) * self.stride + k]

    cdef bint fit(self, int64_t response, int64_t n_level) noexcept nogil:
        cdef Scales* scales = self.scales + response
        cdef int64_t _
        if not self.prepare(response):
            return False
        self.n_fitted = self.n_terms if response or n_level else self.width
        for _ in range(MAX_PASSES):
            self.weigh(response)
            if n_level:
                self.remove_levels()
            if not self.solve(response):
                scales.unit = scales.signal = 0
                return False
            if self.learn_scales(response):
                break
        self.find_level(response, n_level)
        # Residuals say nothing of a misfit far below the noise, so it could never rise again.
        scales.misfit = max(scales.misfit, 0.1 * self.noise_per_term(response) * scales.unit)
        scales.noise = max(scales.noise, rounding(scales))
        return True

    cdef bint prepare(self, int64_t response) noexcept nogil:
        """Choose the offset and the unit, and say whether there is anything to fit."""
        cdef Scales* scales = self.scales + response
        cdef Summary* summary
        cdef int64_t k, n_values = 0
        cdef double span, most
        for k in range(self.n_used):
            summary = summary_of(&self.samples, self.used[k], response)
            if summary.count > 0:
                self.values[n_values] = summary.mean
                self.weights[n_values] = self.distances[self.used[k]]
                n_values += 1
        scales.unit = 0
        if not n_values:
            return False
        argsort(self.weights, self.order, n_values)
        for k in range(min(n_values, 5)):
            self.weights[k] = self.values[self.order[k]]
        argsort(self.weights, self.order, min(n_values, 5))
        scales.offset = self.weights[self.order[(min(n_values, 5) - 1) // 2]]
        if not 0 < scales.signal < INFINITY:
            self.guess_scales(response, n_values)
        scales.noise = max(scales.noise, DBL_EPSILON * fabs(scales.offset), rounding(scales))
        scales.unit = min(scales.signal + scales.noise + scales.misfit, 1e305)
        for k in range(self.n_used):
            # What no polynomial of the usual size could reach must not spoil even the first pass.
            summary = summary_of(&self.samples, self.used[k], response)
            span = 1 + self.distances[self.used[k]]
            most = OUTLIER * (span * sqrt(span * self.n) + summary.error / scales.unit)
            self.values[k] = clamp((summary.mean - scales.offset) / scales.unit,
                                   -1e3 * most, 1e3 * most)
            if fabs(self.values[k]) > most:
                summary.distrust = max(summary.distrust, 1 - squared(most / self.values[k]))
        return True

    cdef void guess_scales(self, int64_t response, int64_t n_values) noexcept nogil:
        cdef Scales* scales = self.scales + response
        cdef Summary* summary
        cdef int64_t k
        for k in range(n_values):
            self.weights[k] = fabs(self.values[k] - scales.offset)
        argsort(self.weights, self.order, n_values)
        scales.signal = scales.shape = (self.weights[self.order[3 * n_values // 4]]
                                        or self.weights[self.order[n_values - 1]])
        scales.misfit = 0.25 * scales.signal
        if scales.noise > 0:
            return
        scales.noise = -1
        for k in range(self.n_used):
            summary = summary_of(&self.samples, self.used[k], response)
            if summary.count > 1 and not summary.error:
                scales.noise = max(scales.noise, summary.scatter / sqrt(summary.count - 1))
        if scales.noise < 0:
            scales.noise = scales.misfit

    cdef void weigh(self, int64_t response) noexcept nogil:
        """Set up the weighted equations. Each coefficient's prior is one more of them."""
        cdef Scales* scales = self.scales + response
        cdef Summary* summary
        cdef int64_t k, t, p = self.n_fitted, m = self.n_used
        cdef double unit = scales.unit
        cdef double* column
        scales.noise = max(scales.noise, RANGE * unit, rounding(scales))
        scales.signal = max(scales.signal, RANGE * unit)
        scales.misfit = max(scales.misfit, RANGE * unit)
        scales.shape = max(scales.shape, 0.01 * scales.signal)
        for k in range(m):
            summary = summary_of(&self.samples, self.used[k], response)
            self.noises[k] = self.variances[k] = INFINITY
            if summary.count > 0:
                # A mean that resists outliers is a little less precise than a plain one.
                self.noises[k] = (squared(own_noise(summary, scales.noise) / unit)
                                  / (0.15 + 0.85 * summary.count) + squared(summary.error / unit))
                self.variances[k] = self.noises[k] + squared(scales.misfit / unit) * (
                    cubed(self.distances[self.used[k]]) + 1e-3)
            self.weights[k] = sqrt(clamp(1 - summary.distrust, 0, 1) / self.variances[k])
        for t in range(p + 1):
            column = self.system + t * self.stride
            for k in range(m):
                column[k] = self.weights[k] * (self.features[t * self.stride + k] if t < p
                                               else self.values[k])
            fill(column + m, 0, p)
            if t < p:
                column[m + t] = self.priors[t] = unit / self.prior_size(response, t)
        fill(self.leverages, 0, m + p)

    cdef double prior_size(self, int64_t response, int64_t term) noexcept nogil:
        cdef Scales* scales = self.scales + response
        if term >= self.n_terms:
            return clamp(self.drift.slopes if term < self.n_terms + self.n else self.drift.level,
                         LEAST_DRIFT * scales.noise, 1e3 * scales.unit)
        if term > self.n + 1:
            return scales.shape
        return scales.signal * (1 if term <= self.n else BEND) if term else 1e3 * scales.unit

    cdef double drift_shown(self, int64_t first, int64_t end) noexcept nogil:
        """The size of these coefficients, as far as the readings and not the prior fix them."""
        cdef int64_t t
        cdef double squares = 0, known = 0
        for t in range(first, end):
            squares += squared(self.coefficients[t])
            known += 1 - self.doubts[t] * squared(self.priors[t])
        return self.drift_share * sqrt(squares / max(known, 1e-9)) * self.scales.unit

    cdef void remove_levels(self) noexcept nogil:
        """Taking each round's weighted mean off its rows is the same as fitting it a level."""
        cdef int64_t k, t, first = 0, end = 0
        cdef double total
        cdef double* column
        while first < self.n_used:
            while end < self.n_used and not (self.samples.rounds[self.used[end]]
                                             > self.samples.rounds[self.used[first]]):
                end += 1
            total = dot(self.weights + first, self.weights + first, end - first)
            if total > 0:
                for t in range(self.n_terms + 1):
                    column = self.system + t * self.stride + first
                    add_scaled(column, -dot(column, self.weights + first, end - first) / total,
                               self.weights + first, end - first)
                for k in range(first, end):
                    self.leverages[k] = self.weights[k] * self.weights[k] / total
            first = end

    cdef bint solve(self, int64_t response) noexcept nogil:
        """Find the coefficients, and each equation's weighted residual and leverage."""
        cdef int64_t i, j, k, p = self.n_fitted, m = self.n_used, stride = self.stride
        cdef double* factor = self.factors + response * self.width * self.width
        cdef double* coefficients = self.coefficients + response * self.width
        cdef double* column
        cdef double inverse
        for i in range(p):
            for j in range(i + 1):
                factor[i * p + j] = dot(self.system + i * stride, self.system + j * stride, m)
            factor[i * p + i] = factor[i * p + i] * (1 + 1e-13) + self.priors[i] * self.priors[i]
        if not cholesky(factor, p):
            return False
        for k in range(m + p):
            self.residuals[k] = self.system[p * stride + k]
        # The factor turns the columns into orthonormal ones.
        for i in range(p):
            column, inverse = self.system + i * stride, 1 / factor[i * p + i]
            subtract_columns(column, self.system, stride, factor + i * p, i, m + i)
            for k in range(m + i + 1):
                column[k] *= inverse
                self.leverages[k] += column[k] * column[k]
            coefficients[i] = dot(column, self.residuals, m + i + 1)
            add_scaled(self.residuals, -coefficients[i], column, m + i + 1)
        for i in reversed(range(p)):
            coefficients[i] /= factor[i * p + i]
            add_scaled(coefficients, -coefficients[i], factor + i * p, i)
            self.doubts[i] = self.leverages[m + i] / (self.priors[i] * self.priors[i])
        for k in range(m):
            self.residuals[k] = self.residuals[k] / self.weights[k] if self.weights[k] > 0 else 0
        return isfinite(dot(coefficients, coefficients, p))

    cdef bint learn_scales(self, int64_t response) noexcept nogil:
        """One of MacKay's evidence updates. Return whether it changed little."""
        cdef Scales* scales = self.scales + response
        cdef Summary* summary
        cdef int64_t k, t, n = self.n, p = self.n_terms
        cdef double free, surprise, trust, stated, size, signal = 0, shape = 0
        cdef Evidence noise = Evidence(0.1, 0.1), misfit = Evidence(0.1, 0.1)
        cdef bint is_settled = True
        for k in range(self.n_used):
            if not self.variances[k] < INFINITY:
                continue
            summary = summary_of(&self.samples, self.used[k], response)
            free = clamp(1 - self.leverages[k], 1e-9, 1)
            surprise = squared(self.residuals[k]) / self.variances[k] / free
            trust = clamp(OUTLIER * OUTLIER / surprise, 1e-12, 1)
            is_settled &= 0.5 * trust <= 1 - summary.distrust <= 2 * trust
            summary.distrust = 1 - trust
            stated = squared(summary.error / scales.unit)
            witness(&noise, surprise, free * (self.noises[k] - stated) / self.variances[k])
            witness(&misfit, surprise, free * (1 - self.noises[k] / self.variances[k]))
            if summary.count > 1 and not stated:
                witness(&noise, squared(summary.scatter / scales.noise) / (summary.count - 1),
                        REPEAT_WEIGHT * min(summary.count - 1, <double>PRIOR_COUNT)
                        / (1 + cubed(self.distances[self.used[k]])))
        for t in range(1, p):
            size = squared(self.coefficients[response * self.width + t]) + self.doubts[t]
            signal += size / (n + 1) * (t <= n + 1)
            shape += size / (p - n - 2) if t > n + 1 else 0
        is_settled &= adjust(&scales.noise, sqrt(noise.seen / noise.expected) * scales.noise)
        is_settled &= adjust(&scales.misfit, sqrt(misfit.seen / misfit.expected) * scales.misfit)
        is_settled &= adjust(&scales.signal, sqrt(signal) * scales.unit)
        if self.terms != ROUND:
            is_settled &= adjust(&scales.shape, sqrt(shape) * scales.unit)
        if self.n_fitted > p:
            self.drift.slopes = self.drift_shown(p, p + n)
            self.drift.level = self.drift_shown(p + n, self.width)
        return is_settled

    cdef void find_level(self, int64_t response, int64_t n_level) noexcept nogil:
        cdef int64_t k, t, p = self.n_terms
        cdef double* anchor = self.anchors + response * self.width
        cdef double* coefficients = self.coefficients + response * self.width
        cdef double total = 0, level = 0, weight
        fill(anchor, 0, p)
        self.scales[response].level_error = 0
        for k in reversed(range(self.n_used)):
            if total > 0 and self.used[k] < self.samples.n - n_level or not n_level:
                break
            weight = 1 / self.variances[k]
            total += weight
            level += weight * self.values[k]
            for t in range(p):
                anchor[t] += weight * self.features[t * self.stride + k]
        if total > 0:
            for t in range(p):
                anchor[t] /= total
            coefficients[0] += level / total - dot(anchor, coefficients, p)
            self.scales[response].level_error = 1 / sqrt(total)

    cdef void rescale(self, double factor) noexcept nogil:
        cdef int64_t response
        for response in range(self.samples.n_responses):
            self.scales[response].signal *= factor
            self.scales[response].shape *= factor * factor
            self.scales[response].misfit *= cubed(factor)
        if self.drift:
            self.drift.slopes *= factor

    cdef double value_at(self, int64_t response, const double* z) noexcept nogil:
        self.write_terms(z, self.probe, 1)
        return dot(self.probe, self.coefficients + response * self.width, self.n_terms)

    cdef double error_at(self, int64_t response, const double* z) noexcept nogil:
        """Of `value_at`: from the coefficients, and from what the polynomial lacks."""
        cdef int64_t t, p = self.n_terms
        cdef double* factor = self.factors + response * self.width * self.width
        cdef Scales* scales = self.scales + response
        cdef double misfit = scales.misfit / scales.unit
        self.write_terms(z, self.probe, 1)
        for t in range(p):
            self.probe[t] = (self.probe[t] - self.anchors[response * self.width + t]
                             - dot(factor + t * p, self.probe, t)) / factor[t * p + t]
        return root_sum(scales.level_error, sqrt(dot(self.probe, self.probe, p)
                                                 + misfit * misfit * cubed(dot(z, z, self.n))))

    cdef void slopes_at(self, int64_t response, const double* z, double* slopes) noexcept nogil:
        cdef int64_t i, j, n = self.n
        cdef double* coefficients = self.coefficients + response * self.width
        cdef double* cross = coefficients + 2 * n + 2
        cdef double common = common_curvature(self, coefficients)
        for i in range(n):
            slopes[i] = coefficients[1 + i] + z[i] * (
                common + (coefficients[n + 2 + i] if self.terms != ROUND else 0))
            if self.terms == FULL:
                for j in range(i):
                    slopes[i] += cross[0] * z[j]
                    slopes[j] += cross[0] * z[i]
                    cross += 1

    cdef void add_curvature(self, int64_t response, double factor, double* hessian) noexcept nogil:
        cdef int64_t i, j, n = self.n
        cdef double* coefficients = self.coefficients + response * self.width
        cdef double* cross = coefficients + 2 * n + 2
        cdef double common = common_curvature(self, coefficients)
        for i in range(n):
            hessian[i * n + i] += factor * (
                common + (coefficients[n + 2 + i] if self.terms != ROUND else 0))
            if self.terms == FULL:
                for j in range(i):
                    hessian[i * n + j] += factor * cross[0]
                    hessian[j * n + i] += factor * cross[0]
                    cross += 1

    cdef double noise_per_term(self, int64_t response) noexcept nogil:
        """The noise of a reading, if the near readings were merged into two for each term."""
        cdef int64_t k
        cdef double precision = 0, count = 0
        for k in range(self.n_used):
            if self.distances[self.used[k]] < 2 and self.noises[k] < INFINITY:
                precision += 1 / self.noises[k]
                count += summary_of(&self.samples, self.used[k], response).count
        return sqrt(min(count, 2.0 * self.n_terms) / precision) if precision > 0 else 0


cdef inline double common_curvature(Surface surface, const double* coefficients) noexcept nogil:
    cdef int64_t i, n = surface.n
    cdef double common = coefficients[n + 1]
    if surface.terms != ROUND:
        for i in range(n):
            common -= coefficients[n + 2 + i] / n
    return common


cdef inline bint adjust(double* scale, double wanted) noexcept nogil:
    """Move a scale towards a value, and say whether it was near already."""
    cdef double old = scale[0]
    scale[0] = clamp(wanted, 0.1 * old, min(10 * old, 1e305))
    return 0.8 * old <= scale[0] <= 1.25 * old


cdef inline void subtract_columns(double* column, const double* others, int64_t stride,
                                  const double* factors, int64_t count,
                                  int64_t length) noexcept nogil:
    """Four at a time, which spares three in four of the stores."""
    cdef int64_t j = 0, k
    cdef double a, b, c, d
    cdef const double* first
    while j + 4 <= count:
        a, b, c, d = factors[j], factors[j + 1], factors[j + 2], factors[j + 3]
        first = others + j * stride
        for k in range(length):
            column[k] -= ((a * first[k] + b * first[stride + k])
                          + (c * first[2 * stride + k] + d * first[3 * stride + k]))
        j += 4
    for k in range(j, count):
        add_scaled(column, -factors[k], others + k * stride, length)
