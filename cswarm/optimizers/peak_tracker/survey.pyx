"""Draws and reads surveys."""
from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memset

from cswarm._kernels.clouds cimport MAX_CLOUD_SIZE
from cswarm._kernels.dispatch cimport kernels
from cswarm._kernels.geometry cimport Box, padded
from cswarm._kernels.stream cimport uniform
from cswarm._kernels.vector cimport WIDTH, load, load_spaced, splat, store, vec, vmax, vmin
from cswarm.optimizers.peak_tracker.clouds cimport gap_of, row


cdef void scatter(Box box, const double* start, const double* stride, double* points,
                  int64_t n) noexcept nogil:
    """Equal strides that wrap around the box. From a random start with a random stride, any two
    points are as independent as if each had been drawn, which takes far longer."""
    cdef vec turns, step, middle, lower, upper, width
    cdef vec rounder = splat(6755399441055744.0)  # a sum with 1.5 * 2^52 is a whole number
    cdef int64_t i, j = 0
    while j < box.dim:  # the padding has no width
        turns, step = load(start + j), load(stride + j)
        lower, upper, width = load(box.lower + j), load(box.upper + j), load(box.width + j)
        middle = lower + 0.5 * width
        for i in range(n):
            turns = turns + step
            store(points + i * box.stride + j, vmin(vmax(
                middle + (turns - ((turns + rounder) - rounder)) * width, lower), upper))
        j += WIDTH


cdef inline int64_t count_trios(Clouds clouds, int64_t n) noexcept nogil:
    """As many as fit until the roughness is known, and then one."""
    return n // TRIO if clouds.n_trios * clouds.tuning.slow_rate < 1 else 1


cdef void draw_survey(Clouds clouds, double* points, int64_t n) noexcept nogil:
    cdef int64_t _, j, stride = clouds.cube.stride
    cdef double* draws = clouds.sampling.scratch
    cdef double step
    for j in range(clouds.box.dim):
        draws[j] = uniform(clouds.sampling.stream)
        draws[stride + j] = uniform(clouds.sampling.stream)
    scatter(clouds.box[0], draws, draws + stride, points, n)
    for _ in range(count_trios(clouds, n)):
        for j in range(clouds.box.dim):
            step = clouds.tuning.roughness_step * (points[2 * stride + j] - points[j])
            points[stride + j], points[2 * stride + j] = points[j] + step, points[j] + 2 * step
        points += TRIO * stride


cdef void learn_roughness(Clouds clouds, const double* costs, int64_t n) noexcept nogil:
    """The bend of a trio is 0 on a straight slope, and 1 if its middle point is an extreme."""
    cdef double first, second, climb, bend
    cdef int64_t _
    for _ in range(count_trios(clouds, n)):
        first, second = costs[1] - costs[0], costs[2] - costs[1]
        climb = fabs(first) + fabs(second)
        bend = fabs(second - first) / climb
        clouds.n_trios += 1
        # Noise bends a gentle slope too.
        if bend <= 1 and climb > clouds.tuning.outlier * clouds.at[clouds.leader].noise:
            clouds.roughness += (bend - clouds.roughness) * max(1 / (clouds.n_trios + 1),
                                                                clouds.tuning.slow_rate)
        costs += TRIO


cdef void to_columns(Box box, const double* points, int64_t n, double* columns) noexcept nogil:
    cdef int64_t i, j
    cdef double lower, scale
    for j in range(box.dim):
        lower, scale = box.lower[j], box.inverse_width[j]
        for i in range(padded(n) // WIDTH):
            store(columns + i * WIDTH,
                  (load_spaced(points + i * WIDTH * box.stride + j, box.stride) - lower) * scale)
        for i in range(n, padded(n)):
            columns[i] = NAN
        columns += padded(n)


cdef int64_t least_explained(Clouds clouds, const double* points, const double* costs, int64_t n,
                             double* explained) noexcept nogil:
    """The ground falls away from a peak no faster than the peak's own slope. A point that is much
    better than every known peak's slope would make it is probably on another peak."""
    cdef double[MAX_CLOUD_SIZE] shares
    cdef double best = clouds.at[clouds.leader].cost
    cdef double least = INFINITY
    cdef int64_t i, k, chosen = -1
    memset(shares, 0, padded(n) * sizeof(double))
    to_columns(clouds.box[0], points, n, clouds.survey_columns)
    for k in range(clouds.count):
        clouds.at[k].steepness = kernels.clouds.explain(
            row(clouds, clouds.centers, k), best + gap_of(clouds, k), clouds.at[k].steepness,
            clouds.survey_columns, clouds.box.dim, costs, n, shares)
    for i in range(n):
        least = min(least, shares[i])
    for i in range(n):
        if shares[i] == least and (chosen < 0 or costs[i] < costs[chosen]):
            chosen = i
    explained[0] = least
    return max(chosen, 0)
