# The search for a lost signal. It goes out, home to the setting, and out the other way.
#
# Readings may be anything then, so both tests for a signal assume no distribution of the noise: a
# point that beats all recent readings at home, repeatedly; or a home that keeps beating the rest.
from libc.math cimport INFINITY, fabs, isnan, sqrt
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport copy, fill
from cswarm._kernels.random cimport Stream
from cswarm._kernels.scalar cimport power
from cswarm._kernels.stream cimport direction, uniform
from cswarm.optimizers.local_tracker.constants cimport Tuning
from cswarm.optimizers.local_tracker.frame cimport along, shift
from cswarm.optimizers.local_tracker.layout cimport mirror
from cswarm.optimizers.local_tracker.model cimport Model
from cswarm.optimizers.local_tracker.probes cimport SEARCH, Probe, open_probe
from cswarm.optimizers.moves cimport confined


cdef enum:
    N_DARK = 12
    N_FINDS = 4  # readings in a row that confirm a find


cdef struct Recovery:
    double dark[N_DARK]  # the latest costs at or near the setting; NaN for a failed reading
    double n_readings  # since the search began to widen
    double contrast  # Page's cumulative sum of the setting's wins
    double n_finds
    double found_gain


cdef inline void note_dark(Recovery* recovery, double cost) noexcept nogil:
    copy(recovery.dark, recovery.dark + 1, N_DARK - 1)
    recovery.dark[N_DARK - 1] = cost


cdef inline double gain_over_dark(const Recovery* recovery, double cost) noexcept nogil:
    """Positive only if the cost lies below all of them, by half their range."""
    cdef double low = INFINITY, high = -INFINITY
    cdef int64_t k
    for k in range(N_DARK):
        if not isnan(recovery.dark[k]):
            low, high = min(low, recovery.dark[k]), max(high, recovery.dark[k])
    if isnan(cost) or low > high:
        return not isnan(cost)
    return low - cost if low - cost > 0.5 * (high - low) else 0


cdef inline bint note_find(Recovery* recovery, double cost) noexcept nogil:
    """Whether this reading is a find, and as strong as the first if it repeats one."""
    cdef double gain = gain_over_dark(recovery, cost)
    if not recovery.n_finds:
        recovery.found_gain = gain
    cdef bint is_find = gain > 0 and 0.2 < gain / recovery.found_gain < 5
    recovery.n_finds = recovery.n_finds + 1 if is_find else 0
    return is_find


cdef inline double search_unit(const Model* model, int64_t i) noexcept nogil:
    return max(model.directions[i].known_amplitude, model.tuning.search_floor / model.box.n_free)


cdef inline bint is_near(const Model* model, const double* point) noexcept nogil:
    cdef int64_t i
    for i in range(model.dim):
        if fabs(along(&model.frame, i, point, model.setting)) > 4 * search_unit(model, i):
            return False
    return True


cdef inline void plan_search(Recovery* recovery, Model* model, Stream* stream,
                             const double* latest) noexcept nogil:
    """The volume grows with the readings, so that their density stays: fast on one knob, slowly on
    many. Once it spans the box, the search stays near the setting for as long, and starts again."""
    cdef const Tuning* tuning = model.tuning
    cdef int64_t i, dim = model.dim
    cdef Probe probe = open_probe(&model.probes, SEARCH, 0, 0)
    cdef double* course = model.scratch
    cdef double* arm = model.scratch + dim
    cdef double n = max(recovery.n_readings, 1.0), narrowest = INFINITY, nearness = 0, inside
    cdef double radius = power(n, tuning.search_exponent / model.box.n_free) / model.box.n_free
    radius = max(tuning.search_radius * radius, power(2, n / tuning.search_doubling))
    direction(stream, course, dim, radius * (1 - 0.7 * uniform(stream) * uniform(stream)))
    fill(arm, 0, dim)
    for i in range(dim):
        shift(&model.frame, arm, i, course[i] * search_unit(model, i))
        narrowest = min(narrowest, search_unit(model, i))
    if not radius * narrowest < sqrt(model.box.n_free):
        recovery.n_readings = -recovery.n_readings
    for i in range(dim):  # the nearer end comes first, as `max_step` makes every way long
        nearness += course[i] * along(&model.frame, i, latest, model.setting)
    mirror(probe, dim, model.setting, arm, 2 * (nearness < 0), 2 * (not nearness < 0))
    for i in range(dim):
        probe.handed[dim + i] = model.setting[i] + 1e-6 * arm[i]
    for i in range(3 * dim):
        if not model.frame.moves.period[i % dim]:
            inside = confined(&model.frame.moves, i % dim, probe.handed[i])
            probe.handed[i] = inside + (inside - probe.handed[i])


cdef inline bint learn_search(Recovery* recovery, const Tuning* tuning,
                              const double* costs) noexcept nogil:
    """Whether the setting has beaten the points around it for long enough: a sign test."""
    cdef double home = INFINITY if isnan(costs[1]) else costs[1], wins = 0, away
    cdef int64_t slot
    note_dark(recovery, costs[1])
    for slot in range(0, 3, 2):
        away = INFINITY if isnan(costs[slot]) else costs[slot]
        wins += <double>(home < away) - <double>(home > away)
    recovery.contrast = max(recovery.contrast + wins - tuning.contrast_allowance, 0.0)
    return recovery.contrast > tuning.contrast_gate
