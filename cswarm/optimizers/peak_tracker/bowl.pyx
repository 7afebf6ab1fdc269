"""Where the ground is smooth, the costs of one step place a peak's top better than their ranks."""
from libc.math cimport INFINITY, fabs, sqrt

from cswarm._kernels.algebra cimport clamp
from cswarm._kernels.dispatch cimport kernels
from cswarm.optimizers.peak_tracker.clouds cimport Cloud, row, shape_of


cdef bint fit_bowl(Bowl* bowl, Clouds clouds, double center_cost, double max_misfit) noexcept nogil:
    """A peak may have any profile, so each rise y from the centre is first bent into a y + b y^2,
    with the a and b that make the pairs' curvatures most alike. That is exact for a cone and a
    parabola, and for any other round peak as the cloud shrinks."""
    cdef double[MAX_CLOUD_SIZE >> 1] plain, bent  # the curvatures of y and of y^2
    cdef const double* lengths = clouds.sampling.squared_lengths
    cdef double forth, back, a, b, slope, scale = 0, mean_plain = 0, mean_bent = 0
    cdef double plain_scatter = 0, bent_scatter = 0, joint_scatter = 0
    cdef int64_t pair, n_pairs = clouds.sampling.n_pairs
    for pair in range(2 * n_pairs):
        scale += fabs(clouds.costs[pair] - center_cost)
    if n_pairs < 3 or not 0 < scale < INFINITY:
        return False
    for pair in range(n_pairs):
        forth = (clouds.costs[2 * pair] - center_cost) / scale
        back = (clouds.costs[2 * pair + 1] - center_cost) / scale
        plain[pair] = (forth + back) / lengths[pair]
        bent[pair] = (forth * forth + back * back) / lengths[pair]
        bowl.bottom[pair] = (back - forth) / (2 * lengths[pair])
        mean_plain += plain[pair]
        mean_bent += bent[pair]
    mean_plain, mean_bent = mean_plain / n_pairs, mean_bent / n_pairs
    for pair in range(n_pairs):
        a, b = plain[pair] - mean_plain, bent[pair] - mean_bent
        plain_scatter += a * a
        bent_scatter += b * b
        joint_scatter += a * b
    # Least squares, with the mean curvature held at 1.
    a = bent_scatter * mean_plain - joint_scatter * mean_bent
    b = plain_scatter * mean_bent - joint_scatter * mean_plain
    scale = 1 / (a * mean_plain + b * mean_bent)
    bowl.misfit = sqrt(fabs(plain_scatter * bent_scatter - joint_scatter * joint_scatter) * scale
                       / (n_pairs - 2))
    # On many axes, even a long ellipsoid curves about alike along random lines.
    if not bowl.misfit * clouds.root_dim < max_misfit:
        return False
    for pair in range(n_pairs):
        bowl.curvatures[pair] = scale * (a * plain[pair] + b * bent[pair])
        slope = scale * (a + b * plain[pair] * lengths[pair])  # of the bend, across the pair
        if not 0 < slope < INFINITY:
            return False
        bowl.bottom[pair] *= slope
    return True


cdef void leap(Bowl* bowl, Clouds clouds, int64_t k) noexcept nogil:
    """To the bottom. The cloud then covers the way that may be left: as much on each axis that the
    pairs do not span as on those that they do, and more for a poor fit."""
    cdef Cloud* cloud = clouds.at + k
    cdef int64_t pair, n_spanned = min(clouds.sampling.n_pairs, clouds.box.n_free)
    cdef double length = 0, longest = clouds.tuning.longest_leap
    cdef double left = 1 - n_spanned / <double>clouds.box.n_free + bowl.misfit * bowl.misfit
    for pair in range(clouds.sampling.n_pairs):
        bowl.bottom[pair] *= pair < n_spanned
        length += bowl.bottom[pair] * bowl.bottom[pair] * clouds.sampling.squared_lengths[pair]
    length = sqrt(length / n_spanned)  # in radii, on each axis
    kernels.clouds.move_cloud(
        &clouds.sampling, bowl.bottom, cloud.radius * longest / max(length, longest), 0, 0,
        row(clouds, clouds.centers, k), row(clouds, clouds.paths, k))
    cloud.radius_before_leap = cloud.radius
    cloud.radius *= clamp(length if length > longest else length * sqrt(left),
                          clouds.tuning.leap_shrink, 2)


cdef void even_out(Bowl* bowl, Clouds clouds, int64_t k) noexcept nogil:
    """Shorten the shape along the pairs that curve most, as Hessian estimation strategies do."""
    cdef double[MAX_CLOUD_SIZE >> 1] weights
    cdef int64_t pair, n_pairs = clouds.sampling.n_pairs
    cdef double rate = clouds.tuning.curvature_rate * min(1.0, <double>clouds.box.n_free / n_pairs)
    for pair in range(n_pairs):
        weights[pair] = (rate * clamp(1 - bowl.curvatures[pair], -1, 1)
                         / clouds.sampling.squared_lengths[pair])
    kernels.clouds.reshape_cloud(
        &clouds.sampling, weights, row(clouds, clouds.paths, k), 0, shape_of(clouds, k))


cdef void land(Clouds clouds, int64_t k, double cost) noexcept nogil:
    """If a leap has not beaten the best point, the cloud goes there, with a smaller radius."""
    cdef Cloud* cloud = clouds.at + k
    cdef double before = cloud.radius_before_leap
    if before and cost > cloud.cost:
        clouds.move_to(k, row(clouds, clouds.bests, k))
        cloud.radius, cost = before * sqrt(clouds.tuning.leap_shrink), cloud.cost
    elif before:
        cloud.spread *= min(1.0, cloud.radius / before)
    cloud.center_cost, cloud.radius_before_leap = cost, 0
