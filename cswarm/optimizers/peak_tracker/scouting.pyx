"""Launches scouts, drops those that reach a known peak, and keeps those that do not."""
from libc.math cimport INFINITY

from cswarm._kernels.algebra cimport clamp
from cswarm._kernels.scalar cimport power
from cswarm._kernels.stream cimport uniform
from cswarm.optimizers.peak_tracker.clouds cimport (
    N_LEVELS, SCOUT, Cloud, is_rugged, population_of, possible_luck, row,
)
from cswarm.optimizers.peak_tracker.common cimport running_mean
from cswarm.optimizers.peak_tracker.constants cimport Tuning
from cswarm.optimizers.peak_tracker.survey cimport learn_roughness, least_explained
from cswarm.optimizers.peak_tracker.sweep cimport is_sweeping


cdef void launch_first_scout(Scouting* scouting, Clouds clouds) noexcept nogil:
    """It starts near the middle, which is nearest to wherever the optimum is."""
    cdef double* center = row(clouds, clouds.centers, SCOUT)
    cdef int64_t j
    for j in range(clouds.box.dim):
        center[j] = (uniform(clouds.sampling.stream) + 0.5) / 2 * clouds.sampling.free[j]
    clouds.create(SCOUT, clouds.tuning.wide_radius, 0)
    scouting.finds = scouting.recent_surveys = scouting.is_out = 1


cdef void create_small_scout(Scouting* scouting, Clouds clouds, bint may_sweep) noexcept nogil:
    """A narrow scout stays on a narrow peak. A wide one sees through ripples, and reaches peaks
    that lie between known ones. Among ripples the first scouts are wide and do not sweep, which
    finds the wide peaks soonest."""
    cdef const Tuning* tuning = clouds.tuning
    cdef double width = uniform(clouds.sampling.stream)
    if is_rugged(clouds):
        width += (1 - width) * tuning.quick_scouts / (tuning.quick_scouts + scouting.n_surveys + 1)
    else:
        width *= width * width
    clouds.create(SCOUT, tuning.min_scout_radius * power(
        tuning.max_scout_radius / tuning.min_scout_radius, width), 0)
    if may_sweep and scouting.n_surveys >= tuning.quick_scouts:
        clouds.at[<int>SCOUT].sweeps_left = tuning.max_sweeps


cdef void launch_scout(Scouting* scouting, Clouds clouds, Situation situation, const double* points,
                       const double* costs, int64_t n) noexcept nogil:
    cdef const Tuning* tuning = clouds.tuning
    cdef double explained, best = clouds.at[clouds.leader].cost
    cdef int64_t start = least_explained(clouds, points, costs, n, &explained)
    learn_roughness(clouds, costs, n)
    if clouds.count and costs[start] > best:
        scouting.depth = running_mean(scouting.depth, costs[start] - best, tuning.quick_rate)
    scouting.large_debt -= n
    scouting.finds *= 1 - tuning.find_rate
    scouting.recent_surveys = (1 - tuning.find_rate) * scouting.recent_surveys + 1
    clouds.move_to(SCOUT, points + start * clouds.cube.stride)
    if (situation.still and situation.age > tuning.large_scout_wait * clouds.box.n_free
            and not scouting.large_debt > 0):
        # Restarts with ever more samples see through ever more ruggedness (Auger and Hansen).
        scouting.level = clamp(scouting.level + 1, 1, N_LEVELS - 1)
        clouds.create(SCOUT, tuning.wide_radius, <int64_t>scouting.level)
        scouting.is_out = 1
    elif not 1 - explained < tuning.least_surprise:
        create_small_scout(scouting, clouds, situation.may_sweep)
        scouting.is_out = 1
    scouting.n_surveys += 1


cdef bint trespasses(Clouds clouds) noexcept nogil:
    """Whether the scout is near a peak that is better, or may be."""
    cdef double near = clouds.tuning.trespass * clouds.territories[clouds.count]
    cdef double cost = clouds.at[SCOUT].cost
    cdef int64_t k
    clouds.measure_from(row(clouds, clouds.centers, SCOUT), clouds.distances)
    for k in range(clouds.count):
        if clouds.distances[k] < near * near and (
                clouds.at[k].staleness or clouds.at[k].cost < cost):
            return True
    return False


cdef inline bint has_arrived(Clouds clouds, const Cloud* scout) noexcept nogil:
    cdef const Tuning* tuning = clouds.tuning
    cdef double reach = min(tuning.arrival * clouds.territories[clouds.count], tuning.small_reach)
    if is_sweeping(scout):
        return False
    if scout.level:
        reach *= tuning.large_scout_arrival
    return scout.radius * clouds.root_dim < reach


cdef Fate judge_scout(Scouting* scouting, Clouds clouds) noexcept nogil:
    cdef const Tuning* tuning = clouds.tuning
    cdef Cloud* scout = clouds.at + SCOUT
    cdef double size = population_of(clouds, SCOUT).size
    cdef bint large = scout.level > 0
    scouting.large_debt = max(
        0.0, scouting.large_debt + (tuning.small_scout_share * size if large else -size))
    if scout.cost < INFINITY and (not clouds.count or (
            scout.cost + possible_luck(scout, tuning) < clouds.at[clouds.leader].cost)):
        return LEADS
    if scout.exhausted or not large and trespasses(clouds) or (
            scout.steps > tuning.scout_life * (clouds.box.n_free + 2)):
        return DROPPED
    if has_arrived(clouds, scout):
        return ARRIVED if scout.cost < INFINITY else DROPPED
    return GOES_ON


cdef void retire_scout(Scouting* scouting, Clouds clouds, Fate fate) noexcept nogil:
    cdef double nearest = INFINITY, territory = clouds.territories[clouds.count]
    cdef int64_t k
    scouting.is_out = 0
    if fate == DROPPED:
        return
    clouds.measure_from(row(clouds, clouds.centers, SCOUT), clouds.distances)
    for k in range(clouds.count):
        nearest = min(nearest, clouds.distances[k])
    scouting.finds += nearest > territory * territory
    clouds.admit_scout()
