# A response surface: a local polynomial, fitted to noisy readings by weighted least squares.
#
# The owner gives each row its place z in a frame of its own, whose origin is the point of interest.
# A reading at the distance r has the variance noise² + (misfit r³)². Both are estimated, so the
# one fit interpolates while the signal is loud, and averages once it is not.
# With drift, the first response's level and slopes may also change with a reading's age.
from libc.stdint cimport int64_t

from cswarm.optimizers.samples cimport Samples


cdef enum Terms:
    ROUND  # slopes, and one curvature for all directions
    DIAGONAL  # and a curvature for each axis
    FULL  # and the cross terms


cdef struct Scales:
    # What the readings of one response have shown so far, in its own units.
    double noise  # of one reading, beyond its stated error
    double misfit
    double signal  # the size of a slope, or of the mean curvature
    double shape  # the size of the other curvatures
    double step  # the least change from one reading to the next
    double has_ties  # with ties, values come in steps, and rounding is a floor under the noise
    double latest
    # Of the last fit. A value is `offset` + `unit` times the polynomial. `unit` is 0 without a fit.
    double offset
    double unit
    double level_error  # in `unit`


cdef struct Drift:
    # How much they change, over the time that the rows in use span.
    double level
    double slopes


cdef class Surface:
    cdef Samples samples
    cdef Terms terms
    cdef int64_t n  # axes
    cdef int64_t n_terms  # 1, the slopes, the mean curvature, the others
    cdef int64_t width  # and then those of drift, if it has them: age times each slope, age, age²
    cdef int64_t n_fitted  # of those, in the last fit
    cdef Scales* scales
    cdef Drift* drift  # or NULL
    cdef double drift_share  # of the drift that a fit shows, what the next one expects
    cdef double now  # with drift, the owner sets it, and numbers its rounds by their time
    cdef double* coefficients  # `width` for each response, as are the next two
    cdef double* anchors  # the terms where the level was measured, if rounds have their own
    cdef double* factors  # rows of the Cholesky factor of the precision

    # For the owner to fill: `n` numbers for each row.
    cdef double* places
    # The rows in use, oldest first, with their terms (a row of `stride` for each term).
    cdef int64_t* used
    cdef int64_t n_used
    cdef int64_t stride
    cdef double* features
    cdef double* distances  # squared, for every row
    # Of the response that was fitted last, in its `unit`.
    cdef double* variances  # for each row in use; infinite without a value
    cdef double* noises  # the part of those that is noise
    cdef double* residuals
    cdef double* doubts  # the variance of each coefficient

    cdef double* system
    cdef double* values
    cdef double* weights
    cdef double* leverages
    cdef double* priors
    cdef double* probe
    cdef int64_t* order

    # Returns whether the value is an outlier beside the row's others.
    cdef bint add(self, int64_t row, int64_t response, double value, double se) noexcept nogil
    cdef void select_rows(self) noexcept nogil  # after `places` have changed, and before a fit
    # With `n_level`, each round has its own level. The newest so many rows give the present one.
    cdef bint fit(self, int64_t response, int64_t n_level) noexcept nogil
    cdef void rescale(self, double factor) noexcept nogil  # the frame has grown by this

    # In the response's `unit`, and without its `offset`.
    cdef double value_at(self, int64_t response, const double* z) noexcept nogil
    cdef double error_at(self, int64_t response, const double* z) noexcept nogil
    cdef void slopes_at(self, int64_t response, const double* z, double* slopes) noexcept nogil
    cdef void add_curvature(self, int64_t response, double factor, double* hessian) noexcept nogil
    cdef double noise_per_term(self, int64_t response) noexcept nogil  # of the last fit

    cdef void write_terms(self, const double* z, double* terms, int64_t spacing) noexcept nogil
    cdef void write_drift_terms(self) noexcept nogil
    cdef double prior_size(self, int64_t response, int64_t term) noexcept nogil
    cdef double drift_shown(self, int64_t first, int64_t end) noexcept nogil
    cdef void guess_scales(self, int64_t response, int64_t n_values) noexcept nogil
    cdef bint prepare(self, int64_t response) noexcept nogil
    cdef void weigh(self, int64_t response) noexcept nogil
    cdef void remove_levels(self) noexcept nogil
    cdef bint solve(self, int64_t response) noexcept nogil
    cdef bint learn_scales(self, int64_t response) noexcept nogil
    cdef void find_level(self, int64_t response, int64_t n_level) noexcept nogil
