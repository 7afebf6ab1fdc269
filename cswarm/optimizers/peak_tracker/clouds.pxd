# The table of clouds: the scout, and then one for each known peak. Each is a small evolution
# strategy. Clouds live in the unit cube; only their best points are in the user's coordinates.
# Unused rows are zero, so that a saved table is small.
from libc.math cimport sqrt
from libc.stdint cimport int64_t

from cswarm._engine.machine cimport Machine
from cswarm._kernels.algebra cimport clamp
from cswarm._kernels.clouds cimport Sampling
from cswarm._kernels.geometry cimport Box
from cswarm.optimizers.peak_tracker.constants cimport Tuning


cdef enum:
    SCOUT = -1
    N_LEVELS = 6  # a cloud's number of samples doubles at each


cdef struct Cloud:
    # Doubles only, counts and flags too, so that the table is saved as one array.
    double level
    double radius  # the standard deviation, as a root mean square over the axes
    double shaped  # 0 while it is round
    double cost  # of its best point; under noise, an estimate at its centre
    double center_cost  # NaN if it is outdated, or was never read
    double radius_before_leap  # 0 once the end of the leap has been read
    double witness_cost  # NaN if it has no witness
    double spread  # from its best sample to its lower third
    double largest_spread  # since the last change
    double slope  # spread per radius, at the scale of a shift
    double noise  # standard deviation
    double hidden_steps  # roughly, for how many steps noise has hidden the slope
    double steps  # since the last change
    double steps_without_gain  # steps since its cost last fell
    double exhausted  # 1 when further steps cannot help
    double staleness  # changes since it was last evaluated
    double gap  # how far it was behind the leader then
    double origin_age  # changes since it stood at its origin, or 0 if it has none
    double steepness  # the most that surveys have shown since the last change, per width
    double has_axes  # 1 once it has been swept
    double sweeps_left  # that it is owed and has not begun
    double sweep_steps_left  # of the sweep in progress
    double sweep_travel  # squared, in that sweep
    double unswept_cost  # before that sweep
    double swept_at  # its steps when its last sweep in this landscape began
    double is_confirmed  # 1 if it has led, or its last sweep hardly moved it
    double recall_radius  # of its last return to its best point, or 0


cdef struct Population:
    int64_t size
    double* weights  # by rank
    double mass  # the effective number of parents
    double path_fading
    double path_gain
    double path_rate  # the two learning rates of the shape
    double sample_rate


cdef class Clouds:
    cdef Box* box
    cdef Box cube  # for distances between centres
    cdef const Tuning* tuning
    cdef Sampling sampling
    cdef Population populations[N_LEVELS]
    cdef double root_dim
    cdef int64_t shape_size
    cdef int64_t n_axes  # of a sweep, or 0 if there are too many for one

    cdef int64_t count
    cdef int64_t capacity
    cdef int64_t leader
    cdef Cloud* at
    cdef double* centers
    cdef double* bests
    cdef double* witnesses  # a lesser sample, which tells a change from a false best
    cdef double* paths
    cdef double* origins  # a peak's centre at an earlier change
    cdef double* velocities  # for each change
    cdef double* shapes
    cdef double* axes  # of each cloud's last sweep
    cdef double roughness  # of the ground, from 0 to 1
    cdef double n_trios  # that have measured it
    cdef double* territories  # by the number of peaks: two of them are seldom nearer than this

    # The step in progress.
    cdef double* costs
    cdef int64_t overflows  # whether a sample fell outside the box
    cdef double last_spread
    cdef double draw_uses  # steps that have had the present draws
    cdef double* distances  # scratch, for each peak
    cdef double* survey_columns  # scratch, a row for each axis

    cdef int allocate(self, Machine owner, int64_t max_peaks) except -1
    cdef void create(self, int64_t k, double radius, int64_t level) noexcept nogil
    cdef void remove(self, int64_t k) noexcept nogil
    cdef void admit_scout(self) noexcept nogil
    cdef void elect_leader(self) noexcept nogil
    cdef void measure_from(self, const double* center, double* out) noexcept nogil
    cdef bint is_near(self, int64_t k, const double* point) noexcept nogil
    cdef void merge_neighbor(self, int64_t k, double reach) noexcept nogil

    cdef void to_point(self, const double* unit, double* point) noexcept nogil
    cdef bint clip(self, const double* point, double* out) noexcept nogil  # whether it was inside
    cdef void move_to(self, int64_t k, const double* point) noexcept nogil
    cdef void offer(self, int64_t k, const double* point, double cost) noexcept nogil
    cdef void offer_sample(self, int64_t k, const double* points, const double* costs,
                           int64_t best) noexcept nogil
    cdef void estimate(self, int64_t k, const double* point, double first, double second,
                       bint afresh, bint mostly_exact) noexcept nogil


cdef inline double possible_luck(const Cloud* cloud, const Tuning* tuning) noexcept nogil:
    """How much of a cloud's cost may be luck. Its spread stands in for a poorly known noise."""
    if not cloud.noise:
        return 0
    return tuning.luck * max(cloud.noise, cloud.spread) / sqrt(1 + cloud.hidden_steps)


cdef inline double pace_of(const Cloud* cloud, const Tuning* tuning) noexcept nogil:
    """Ever smaller corrections average the noise away, as in stochastic approximation."""
    return 1 / (1 + tuning.hidden_slowing * cloud.hidden_steps)


cdef inline Population* population_of(Clouds clouds, int64_t k) noexcept nogil:
    return clouds.populations + <int64_t>clamp(clouds.at[k].level, 0, N_LEVELS - 1)


cdef inline bint is_rugged(Clouds clouds) noexcept nogil:
    return clouds.roughness > clouds.tuning.rugged


cdef inline double gap_of(Clouds clouds, int64_t k) noexcept nogil:
    """How far a cloud trails the leader, or did when it was last evaluated."""
    cdef Cloud* cloud = clouds.at + k
    return cloud.gap if cloud.staleness else cloud.cost - clouds.at[clouds.leader].cost


cdef inline double* row(Clouds clouds, double* rows, int64_t k) noexcept nogil:
    return rows + k * clouds.cube.stride


cdef inline double* shape_of(Clouds clouds, int64_t k) noexcept nogil:
    return clouds.shapes + k * clouds.shape_size


cdef inline double* axes_of(Clouds clouds, int64_t k) noexcept nogil:
    return row(clouds, clouds.axes, k * clouds.n_axes)
