"""One step of a cloud. In the terms of CMA-ES its centre is m, its radius sigma, its path p_sigma,
and its shape a square root of C."""
from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.string cimport memcpy, memset

from cswarm._kernels.algebra cimport clamp
from cswarm._kernels.clouds cimport MAX_CLOUD_SIZE
from cswarm._kernels.dispatch cimport kernels
from cswarm._kernels.stream cimport normal
from cswarm.optimizers.peak_tracker.bowl cimport Bowl, even_out, fit_bowl, leap
from cswarm.optimizers.peak_tracker.clouds cimport (
    SCOUT, Cloud, Population, is_rugged, pace_of, population_of, row, shape_of,
)
from cswarm.optimizers.peak_tracker.common cimport running_mean
from cswarm.optimizers.peak_tracker.constants cimport Tuning

cdef double MIN_RADIUS = 1e-16  # the resolution of the unit cube
cdef double LEAST_EXTRA_RADIUS = 1e-8  # keeps the points beyond a batch apart
cdef double FLAT = 1e-15  # costs that differ by a smaller share differ by rounding


cdef Rates rates_for(Clouds clouds, int64_t k, bint still) noexcept nogil:
    """Annealing and round clouds ride over ruggedness; without changes, precision counts, and
    rough leaps would slow the learning of a long, narrow shape."""
    cdef const Tuning* tuning = clouds.tuning
    cdef Rates rates = Rates(tuning.mean_rate, tuning.annealing, k != SCOUT,
                             0 if k == SCOUT or is_rugged(clouds) else tuning.max_misfit)
    if k == SCOUT and not clouds.at[k].level:
        rates.mean = tuning.scout_mean_rate
    elif still:
        rates.annealing = 0
        rates.max_misfit *= tuning.still_misfit
    elif is_rugged(clouds):
        rates.shape *= tuning.rugged_shape_rate
    return rates


cdef int64_t sample(Clouds clouds, int64_t k, double* points) noexcept nogil:
    """Mirrored, orthogonal pairs: centre ± radius * shape z, for standard normal z."""
    clouds.sampling.n_pairs = population_of(clouds, k).size // 2
    # Draws that serve again save time. They would blur a shape, but a scout has none.
    clouds.draw_uses += 1
    if k != SCOUT or not clouds.draw_uses < min(clouds.tuning.draw_uses, <double>clouds.box.n_free):
        clouds.draw_uses = 0
        memset(clouds.sampling.squared_lengths, 0, MAX_CLOUD_SIZE // 2 * sizeof(double))
    clouds.overflows = kernels.clouds.sample_cloud(
        &clouds.sampling, row(clouds, clouds.centers, k), clouds.at[k].radius,
        shape_of(clouds, k) if clouds.at[k].shaped else NULL, points)
    return 2 * clouds.sampling.n_pairs


cdef void update(Clouds clouds, int64_t k, const double* points, Rates rates,
                 bint noisy) noexcept nogil:
    cdef const Tuning* tuning = clouds.tuning
    cdef Cloud* cloud = clouds.at + k
    cdef double[MAX_CLOUD_SIZE] ranks
    cdef int64_t size = population_of(clouds, k).size
    clouds.sampling.n_pairs = size // 2

    kernels.clouds.rank(clouds.costs, size, ranks)
    cdef bint is_flat = take_costs(clouds, k, points, ranks, noisy)
    cdef double pace = pace_under_noise(cloud, tuning) if noisy else 1
    if clouds.overflows:
        penalize_overflows(clouds, k)
        kernels.clouds.rank(clouds.costs, size, ranks)

    cdef Bowl bowl
    cdef double squared_path
    if rates.shape and not cloud.shaped:
        cloud.shaped = 1
        round_off(clouds, k, 1)
    cloud.radius_before_leap = 0
    if rates.max_misfit and not (noisy or clouds.overflows) and fit_bowl(
            &bowl, clouds, cloud.center_cost, rates.max_misfit):
        leap(&bowl, clouds, k)
        even_out(&bowl, clouds, k)
    else:
        squared_path = move_center(clouds, k, ranks, pace * rates.mean)
        adapt_radius(clouds, k, squared_path, rates, pace, noisy)
        if rates.shape:
            adapt_shape(clouds, k, ranks, pace * rates.shape, squared_path)
    cloud.center_cost = NAN

    cloud.radius = clamp(cloud.radius, MIN_RADIUS, tuning.max_radius)
    cloud.exhausted = is_flat or cloud.radius == MIN_RADIUS or (
        cloud.steps_without_gain > tuning.patience * (clouds.box.n_free + 2))


cdef inline bint take_costs(Clouds clouds, int64_t k, const double* points, const double* ranks,
                            bint noisy) noexcept nogil:
    """Note the best sample and the spread, and return whether all costs are alike."""
    cdef Cloud* cloud = clouds.at + k
    cdef const double* costs = clouds.costs
    cdef int64_t i, best = 0, size = population_of(clouds, k).size
    cdef double lowest = INFINITY, third = -INFINITY, highest = -INFINITY
    cdef double cut = <int64_t>(clouds.tuning.spread_quantile * size)
    for i in range(size):
        best = i if costs[i] < lowest else best
        lowest, highest = min(lowest, costs[i]), max(highest, costs[i])
        third = max(third, costs[i] if ranks[i] <= cut else -INFINITY)
    clouds.last_spread = third - lowest if third > lowest else 0
    cloud.spread = running_mean(cloud.spread, clouds.last_spread, clouds.tuning.spread_rate)
    cloud.largest_spread = max(cloud.largest_spread, min(cloud.spread, clouds.last_spread))
    cloud.steps += 1
    if not noisy:  # the best of noisy samples is mostly the luckiest
        cloud.steps_without_gain += 1
        clouds.offer_sample(k, points, costs, best)
    return not highest - lowest > FLAT * fabs(lowest)


cdef inline double pace_under_noise(Cloud* cloud, const Tuning* tuning) noexcept nogil:
    if cloud.spread < tuning.hidden_spread * cloud.noise:
        cloud.hidden_steps += 1
    else:
        cloud.hidden_steps *= 1 - tuning.slow_rate
    return pace_of(cloud, tuning)


cdef inline void penalize_overflows(Clouds clouds, int64_t k) noexcept nogil:
    """Samples outside were evaluated on the wall. A penalty keeps the centre from straying far."""
    cdef Cloud* cloud = clouds.at + k
    cdef double penalty = clouds.last_spread if 0 < clouds.last_spread < INFINITY else cloud.spread
    cdef int64_t i
    for i in range(population_of(clouds, k).size):
        clouds.costs[i] += penalty * (clouds.sampling.excess[i] / (cloud.radius * cloud.radius))


cdef inline int64_t whole_rank(double rank, int64_t size) noexcept nogil:
    return <int64_t>clamp(rank, 0, size - 1)


cdef inline double move_center(Clouds clouds, int64_t k, const double* ranks,
                               double rate) noexcept nogil:
    """Weighted recombination. It extends the path too, and returns its squared length."""
    cdef Population* population = population_of(clouds, k)
    cdef double[MAX_CLOUD_SIZE >> 1] weights
    cdef int64_t pair, size = population.size
    for pair in range(size // 2):
        weights[pair] = (population.weights[whole_rank(ranks[2 * pair], size)]
                         - population.weights[whole_rank(ranks[2 * pair + 1], size)])
    return kernels.clouds.move_cloud(
        &clouds.sampling, weights, rate * clouds.at[k].radius, population.path_fading,
        population.path_gain, row(clouds, clouds.centers, k), row(clouds, clouds.paths, k))


cdef inline void adapt_radius(Clouds clouds, int64_t k, double squared_path, Rates rates,
                              double pace, bint noisy) noexcept nogil:
    """Cumulative step-size adaptation: grow if the path is longer than a random walk's."""
    cdef const Tuning* tuning = clouds.tuning
    cdef Cloud* cloud = clouds.at + k
    cdef double dim = clouds.box.n_free, fading = population_of(clouds, k).path_fading
    cdef double excess_length = sqrt(squared_path * dim) / (dim - 0.25) - 1
    cdef double growth = (tuning.radius_rate * (1 - fading) / (2 - fading) * excess_length
                          - rates.annealing / dim)
    # Keep the slope in view. The longer the average, the fainter it may be.
    if noisy and cloud.spread < cloud.noise * (
            tuning.least_spread - tuning.least_spread_relief * (1 - sqrt(pace))):
        growth = max(growth, 0.0) + tuning.noise_growth
    growth = pace * clamp(growth, -1, 1)
    cloud.radius *= (2 + growth) / (2 - growth)  # about exp(growth)


cdef void adapt_shape(Clouds clouds, int64_t k, const double* ranks, double rate,
                      double squared_path) noexcept nogil:
    """Stretch along good samples and the path, and shrink along bad samples."""
    cdef Cloud* cloud = clouds.at + k
    cdef Population* population = population_of(clouds, k)
    cdef double[MAX_CLOUD_SIZE >> 1] weights
    cdef double weight, dim = clouds.box.n_free
    cdef int64_t pair, i, rank, size = population.size
    for pair in range(size // 2):
        weight = 0
        for i in range(2 * pair, 2 * pair + 2):
            rank = whole_rank(ranks[i], size)
            weight += population.weights[rank] - population.weights[size - 1 - rank]
        if weight < 0 < clouds.sampling.squared_lengths[pair]:
            weight *= dim / clouds.sampling.squared_lengths[pair]
        weights[pair] = rate * population.sample_rate * weight
    # A long path calls for a larger radius, not for another shape.
    rate *= population.path_rate * 2 * dim / max(squared_path, 2 * dim)
    cloud.radius *= kernels.clouds.reshape_cloud(
        &clouds.sampling, weights, row(clouds, clouds.paths, k), rate, shape_of(clouds, k))


# Between steps


cdef void round_off(Clouds clouds, int64_t k, double share) noexcept nogil:
    """Blend a shape with the identity."""
    cdef double* shape = shape_of(clouds, k)
    cdef int64_t j, pitch = 1 if clouds.sampling.diagonal else clouds.cube.stride + 1
    for j in range(clouds.shape_size):
        shape[j] = (1 - share) * shape[j] if share < 1 else 0
    for j in range(clouds.box.dim):
        shape[j * pitch] += share * clouds.sampling.free[j]


cdef inline void forget_path(Clouds clouds, int64_t k) noexcept nogil:
    memset(row(clouds, clouds.paths, k), 0, clouds.cube.stride * sizeof(double))


cdef void sample_one(Clouds clouds, int64_t k, double* point) noexcept nogil:
    """A point that belongs to no step. Walls mirror it, since clipped points would coincide."""
    cdef double* unit = clouds.sampling.scratch
    cdef const double* center = row(clouds, clouds.centers, k)
    cdef double radius
    cdef int64_t j
    for j in range(clouds.box.dim):
        # Beyond a wall a cloud stays wide, though its samples all lie on the wall.
        radius = max(clouds.at[k].radius * (0 <= center[j] <= 1), LEAST_EXTRA_RADIUS)
        unit[j] = fabs(clamp(center[j], 0, 1) + radius * normal(clouds.sampling.stream))
        unit[j] = min(unit[j], fabs(2 - unit[j])) * clouds.sampling.free[j]
    clouds.to_point(unit, point)


cdef void recall(Clouds clouds, int64_t k) noexcept nogil:
    """Go back to the best point, if the cloud is settling in a poorer hollow."""
    cdef const Tuning* tuning = clouds.tuning
    cdef Cloud* cloud = clouds.at + k
    cdef double* left = clouds.sampling.scratch
    cdef double* center = row(clouds, clouds.centers, k)
    cdef double distance
    cdef int64_t i
    for i in range(population_of(clouds, k).size):
        if not clouds.costs[i] - cloud.cost > tuning.recall_gap * cloud.spread:
            return
    memcpy(left, center, clouds.cube.stride * sizeof(double))
    clouds.move_to(k, row(clouds, clouds.bests, k))
    kernels.geometry.squared_distances(&clouds.cube, center, left, 1, &distance)
    # Each return is tighter than the last, until the cloud fits the point's basin.
    cloud.recall_radius = tuning.recall_shrink * (
        cloud.recall_radius or max(cloud.radius, sqrt(distance) / clouds.root_dim))
    cloud.radius = clamp(cloud.recall_radius, MIN_RADIUS, tuning.max_radius)
    cloud.exhausted = cloud.radius == MIN_RADIUS
    forget_path(clouds, k)


cdef void widen(Clouds clouds, int64_t k, double radius) noexcept nogil:
    """Cover a peak that has moved by about `radius` on each axis."""
    cdef const Tuning* tuning = clouds.tuning
    cdef Cloud* cloud = clouds.at + k
    if not cloud.steps:  # it has not caught up with the moves before
        radius = sqrt(radius * radius + cloud.radius * cloud.radius)
    else:
        if radius > tuning.fresh_start_ratio * cloud.radius:
            forget_path(clouds, k)
        if cloud.shaped:
            round_off(clouds, k, tuning.shape_forgetting)
    cloud.radius = clamp(max(radius, cloud.radius), MIN_RADIUS, tuning.max_radius)
    cloud.steps = cloud.steps_without_gain = cloud.hidden_steps = 0
    cloud.swept_at = cloud.sweep_steps_left = 0
    cloud.exhausted = cloud.recall_radius = cloud.largest_spread = cloud.level = 0
