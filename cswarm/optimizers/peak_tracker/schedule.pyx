"""Spends evaluations first where the best cost may fall, and then on knowing the landscape."""
from libc.math cimport INFINITY, sqrt

from cswarm.optimizers.peak_tracker.clouds cimport SCOUT, Cloud, gap_of, pace_of
from cswarm.optimizers.peak_tracker.constants cimport Tuning
from cswarm.optimizers.peak_tracker.scouting cimport find_share
from cswarm.optimizers.peak_tracker.sweep cimport is_sweeping

cdef int64_t NO_CLOUD = SCOUT - 1


cdef inline bint earns_step(double* credit, double share) noexcept nogil:
    credit[0] += min(share, 1.0)
    if credit[0] < 1:
        return False
    credit[0] -= 1
    return True


cdef inline double least_gain(Clouds clouds, const Changes* changes) noexcept nogil:
    """The gain that is worth a step before the next change undoes it."""
    cdef const Tuning* tuning = clouds.tuning
    return (tuning.margin * changes.slope * changes.shift
            / max(changes.period, tuning.shortest_period)
            + tuning.noise_margin * clouds.at[clouds.leader].noise)


cdef int64_t most_promising(Clouds clouds, const Changes* changes, bint still) noexcept nogil:
    """The cloud that may beat the leader by most, if any may by the margin."""
    cdef const Tuning* tuning = clouds.tuning
    cdef Cloud* cloud
    cdef double hope, best = clouds.at[clouds.leader].cost, bar = 0
    cdef int64_t k, chosen = NO_CLOUD
    if not still:
        bar = -least_gain(clouds, changes)
    for k in range(clouds.count):
        cloud = clouds.at + k
        if cloud.staleness:
            hope = cloud.gap - tuning.stale_optimism * changes.jump * sqrt(cloud.staleness)
        elif k == clouds.leader and is_sweeping(cloud):
            return k
        elif cloud.exhausted:
            continue
        elif not (cloud.slope or cloud.steps):  # adopted: only a step tells what it promises
            chosen = k if chosen == NO_CLOUD else chosen
            continue
        else:
            hope = tuning.optimism * cloud.spread
            hope = cloud.cost - best - (hope * pace_of(cloud, tuning) if cloud.noise else hope)
        if hope < bar:
            chosen, bar = k, hope
    return chosen


cdef int64_t best_stale(Clouds clouds) noexcept nogil:
    cdef int64_t k, chosen = NO_CLOUD
    cdef double least = INFINITY
    for k in range(clouds.count):
        if clouds.at[k].staleness and not clouds.at[k].gap > least:
            chosen, least = k, clouds.at[k].gap
    return chosen


cdef inline bint is_climbing(const Cloud* cloud, const Tuning* tuning) noexcept nogil:
    """Until its spread falls, a cloud may be far below a sharp top, however poor it looks."""
    return not (cloud.exhausted or cloud.spread < tuning.climbed * cloud.largest_spread)


cdef int64_t widest_climber(Clouds clouds, const Changes* changes, bint noisy) noexcept nogil:
    """Those near the lead count for more, and the leader never finishes. Failing all, the scout."""
    cdef const Tuning* tuning = clouds.tuning
    cdef Cloud* cloud
    cdef double claim, most = 0, near = tuning.climbing_gap * changes.jump or INFINITY
    cdef int64_t k, chosen = SCOUT
    for k in range(clouds.count):
        cloud = clouds.at + k
        if is_climbing(cloud, tuning) or k == clouds.leader and (noisy or not cloud.exhausted):
            claim = cloud.radius / (
                (1 + max(gap_of(clouds, k), 0.0) / near) * (1 + cloud.hidden_steps))
            if claim > most:
                chosen, most = k, claim
    return chosen


cdef int64_t likeliest_climber(Clouds clouds) noexcept nogil:
    """Just after a change, a sharp peak's last height says more than its present cost."""
    cdef int64_t k, chosen = NO_CLOUD
    cdef double gap, least = INFINITY
    for k in range(clouds.count):
        if is_climbing(clouds.at + k, clouds.tuning) and not clouds.at[k].hidden_steps:
            gap = min(clouds.at[k].gap, gap_of(clouds, k))
            if gap < least:
                chosen, least = k, gap
    return chosen


cdef inline double spare_share(Clouds clouds, const Changes* changes, const Scouting* scouting,
                               bint still) noexcept nogil:
    """Of the steps, while the peaks have a use for them all. The more the leader's next step
    may gain, the longer the others wait."""
    cdef const Tuning* tuning = clouds.tuning
    if not still:
        return tuning.least_spare_share + tuning.spare_share * find_share(scouting) / (
            1 + clouds.at[clouds.leader].spread / (changes.jump or INFINITY))
    if clouds.count > 1 and clouds.at[clouds.leader].radius < tuning.polished_radius:
        return tuning.polished_spare_share
    return tuning.still_spare_share


cdef double exposure(Clouds clouds, int64_t k, const Changes* changes,
                     const Scouting* scouting) noexcept nogil:
    """Until a change is seen, the poor points that follow it are the best of their landscape."""
    cdef const Tuning* tuning = clouds.tuning
    cdef double finds = find_share(scouting)
    cdef double depth = scouting.depth if k == SCOUT else gap_of(clouds, k)
    cdef double safety = changes.jump / (changes.jump + depth) if depth > 0 else 1
    return tuning.exposure * safety + tuning.find_exposure * finds * finds * sqrt(safety)


cdef int64_t next_cloud(Schedule* schedule, Clouds clouds, const Changes* changes,
                        const Scouting* scouting, Situation situation) noexcept nogil:
    cdef const Tuning* tuning = clouds.tuning
    cdef int64_t spare, urgent = NO_CLOUD
    if not schedule.is_idle:
        urgent = most_promising(clouds, changes, situation.still)
    schedule.is_busy = urgent != NO_CLOUD
    if schedule.is_busy:
        if clouds.at[urgent].staleness or not earns_step(
                &schedule.spare_credit, spare_share(clouds, changes, scouting, situation.still)):
            return urgent
    elif not schedule.is_idle and situation.age > tuning.visit_age * clouds.count:
        spare = best_stale(clouds)
        if spare == NO_CLOUD and schedule.early_steps >= 1:
            schedule.early_steps -= 1
            spare = likeliest_climber(clouds)
        if spare != NO_CLOUD:
            return spare
        schedule.is_idle = 1
    if not (schedule.is_busy or clouds.at[clouds.leader].exhausted) and earns_step(
            &schedule.polishing_credit, tuning.polishing_share * (1 - find_share(scouting))):
        return clouds.leader
    spare = SCOUT
    if not (schedule.is_busy and situation.still) and earns_step(
            &schedule.climbing_credit, tuning.climbing_share):
        spare = widest_climber(clouds, changes, situation.noisy)
    if situation.risk and not earns_step(
            &schedule.risk_credit, exposure(clouds, spare, changes, scouting) / situation.risk):
        return urgent if schedule.is_busy else clouds.leader
    if spare != SCOUT and clouds.at[spare].staleness:  # its step is still to come
        schedule.climbing_credit += 1 - tuning.climbing_share
        schedule.spare_credit += schedule.is_busy
    return spare
