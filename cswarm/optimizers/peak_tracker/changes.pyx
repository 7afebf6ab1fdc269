"""Learns the period, the shift and the drift of a landscape, and responds to a change."""
from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.string cimport memcpy

from cswarm._kernels.algebra cimport clamp
from cswarm._kernels.dispatch cimport kernels
from cswarm.optimizers.peak_tracker.clouds cimport SCOUT, Cloud, row
from cswarm.optimizers.peak_tracker.common cimport running_mean
from cswarm.optimizers.peak_tracker.constants cimport Tuning
from cswarm.optimizers.peak_tracker.strategy cimport widen

cdef double MIN_SHIFT = 1e-10


cdef void learn_period(Changes* changes, double rate, double now) noexcept nogil:
    cdef double surprise = now - changes.latest - changes.period
    if changes.count:
        changes.jitter += (fabs(surprise) - changes.jitter) * max(
            1 / max(changes.count - 1, 1.0), rate)
    changes.period += surprise * max(1 / max(changes.count, 1.0), rate)
    changes.latest = now
    changes.count += 1


cdef void learn_shift(Changes* changes, Clouds clouds) noexcept nogil:
    """From how far the leader had to move, less what its own unsteadiness explains."""
    cdef const Tuning* tuning = clouds.tuning
    cdef int64_t k = clouds.leader
    cdef Cloud* cloud = clouds.at + k
    cdef double moved, shift, blur = clouds.box.n_free * cloud.radius * cloud.radius
    if not (cloud.steps and cloud.origin_age):
        return
    kernels.geometry.squared_distances(&clouds.cube, row(clouds, clouds.centers, k),
                                       row(clouds, clouds.origins, k), 1, &moved)
    shift = sqrt(moved * moved / (moved + tuning.blur_share * blur) / cloud.origin_age)
    if changes.n_shifts:
        shift = min(shift, tuning.max_shift_growth * changes.shift)
    changes.n_shifts += 1
    changes.shift += (shift - changes.shift) * max(1 / changes.n_shifts, tuning.quick_rate)
    changes.shift = clamp(changes.shift, MIN_SHIFT, 1)


cdef void learn_slope(Changes* changes, Clouds clouds, int64_t k, double radius) noexcept nogil:
    cdef const Tuning* tuning = clouds.tuning
    cdef Cloud* cloud = clouds.at + k
    cdef double slope = clouds.last_spread / radius
    if cloud.steps <= tuning.slope_steps:
        cloud.slope = running_mean(cloud.slope, slope, tuning.quick_rate)
        if k == clouds.leader and changes.count:
            changes.slope = running_mean(changes.slope, slope, tuning.slow_rate)


cdef void learn_jump(Changes* changes, Clouds clouds, double jump) noexcept nogil:
    if changes.count:
        changes.jump = running_mean(changes.jump, jump,
                                    max(clouds.tuning.slow_rate, 1 / changes.count))


cdef void learn_velocity(Changes* changes, Clouds clouds, int64_t k, double trust) noexcept nogil:
    cdef double* center = row(clouds, clouds.centers, k)
    cdef double* origin = row(clouds, clouds.origins, k)
    cdef double* velocity = row(clouds, clouds.velocities, k)
    cdef double move, along = 0, squared_speed = 0, total = 0
    cdef double share = 1 / clouds.at[k].origin_age, rate = clouds.tuning.slow_rate
    cdef int64_t j
    for j in range(clouds.box.dim):
        move = (center[j] - origin[j]) * share + trust * velocity[j]
        along += move * velocity[j]
        squared_speed += velocity[j] * velocity[j]
        total += move * move
        velocity[j] += clouds.tuning.velocity_rate * (move - velocity[j])
    total += squared_speed
    if k == clouds.leader and total > 0:
        changes.agreement += rate * (along / total - changes.agreement)
        changes.velocity_weight += rate * (squared_speed / total - changes.velocity_weight)


cdef void predict(Clouds clouds, int64_t k, double trust) noexcept nogil:
    """Move a cloud to where its peak is expected."""
    cdef double* center = row(clouds, clouds.centers, k)
    cdef double* origin = row(clouds, clouds.origins, k)
    cdef double* velocity = row(clouds, clouds.velocities, k)
    cdef int64_t j
    for j in range(clouds.box.dim):
        center[j] = clamp(center[j] + trust * velocity[j], 0, 1)
        origin[j] += trust * velocity[j]


cdef void follow(Changes* changes, Clouds clouds, int64_t k, double trust) noexcept nogil:
    cdef Cloud* cloud = clouds.at + k
    cdef const Tuning* tuning = clouds.tuning
    cloud.steepness = 0
    if cloud.steps:
        if cloud.origin_age:
            learn_velocity(changes, clouds, k, trust)
        memcpy(row(clouds, clouds.origins, k), row(clouds, clouds.centers, k),
               clouds.cube.stride * sizeof(double))
        cloud.origin_age = 1
    elif cloud.origin_age:
        cloud.origin_age += 1
    if trust:
        predict(clouds, k, trust)
    widen(clouds, k, tuning.widening * changes.shift / clouds.root_dim)
    cloud.spread = tuning.first_spread * cloud.radius * cloud.slope


cdef void outdate(Clouds clouds) noexcept nogil:
    """Keep of each cost only its gap to the best, which an offset to all costs leaves alone."""
    cdef Cloud* cloud
    cdef double best = clouds.at[clouds.leader].cost
    cdef int64_t k
    for k in range(clouds.count):
        cloud = clouds.at + k
        if not cloud.staleness:
            # A cloud that has not finished its climb is below its peak's top.
            cloud.gap = (cloud.cost - best - clouds.tuning.optimism * cloud.spread
                         if cloud.cost > best else 0)
        cloud.staleness += 1
        cloud.witness_cost, cloud.radius_before_leap = NAN, 0
    clouds.at[SCOUT].cost = INFINITY


cdef void respond(Changes* changes, Clouds clouds, double now) noexcept nogil:
    cdef const Tuning* tuning = clouds.tuning
    cdef int64_t k
    cdef double trust = 0
    learn_period(changes, tuning.slow_rate, now)
    outdate(clouds)
    if not clouds.count:
        return
    clouds.at[clouds.leader].is_confirmed = 1
    learn_shift(changes, clouds)
    if changes.agreement > 0 < changes.velocity_weight:
        trust = min(1.0, changes.agreement / changes.velocity_weight)
    for k in range(clouds.count):
        follow(changes, clouds, k, trust)


cdef void rescale(Changes* changes, Clouds clouds, const Box* old) noexcept nogil:
    """Convert lengths from the widths of an old box."""
    cdef int64_t k
    cdef double squares = 0, ratio
    for k in range(clouds.box.dim):
        ratio = old.width[k] * clouds.box.inverse_width[k]
        squares += ratio * ratio
    ratio = sqrt(squares / clouds.box.n_free) or 1
    changes.shift = min(changes.shift * ratio, 1.0)
    changes.slope /= ratio
    for k in range(clouds.count):  # a wall that held a peak back may have gone
        clouds.at[k].radius *= ratio
        widen(clouds, k, changes.shift / clouds.root_dim)
