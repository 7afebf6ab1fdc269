"""The table of clouds. strategy.pyx moves them."""
cimport cython
from libc.math cimport INFINITY, M_PI, NAN, fabs, sqrt
from libc.string cimport memcpy, memmove, memset

from cswarm._engine.machine cimport Machine
from cswarm._kernels.algebra cimport clamp
from cswarm._kernels.clouds cimport MAX_CLOUD_SIZE
from cswarm._kernels.dispatch cimport kernels
from cswarm._kernels.scalar cimport exp, log
from cswarm.optimizers.peak_tracker.common cimport running_mean

cdef int64_t MAX_FULL_SHAPE = 100  # in more dimensions, a shape only scales the axes
cdef double SD_PER_GAP = 0.886  # over the mean gap between two normal samples: sqrt(pi) / 2


cdef void set_territories(double* territories, int64_t n, int64_t dim,
                          double crowding) noexcept nogil:
    """The radius at which the balls around k + 1 peaks fill that share of the cube."""
    cdef double log_volume = log(2) if dim % 2 else 0  # of the unit ball
    cdef int64_t k
    for k in range(2 + dim % 2, dim + 1, 2):
        log_volume += log(2 * M_PI / k)
    for k in range(n):
        territories[k] = exp((log(crowding / (k + 1)) - log_volume) / dim)


cdef void set_rates(Population* population, double dim, bint diagonal,
                    const Tuning* tuning) noexcept nogil:
    """The weights and learning rates of Hansen's CMA-ES, for a population's size."""
    cdef int64_t k, size = population.size
    cdef double total = 0, squares = 0, memory, boost = (dim + 2) / 3 if diagonal else 1
    # Every rank has a weight: within a mirrored pair only the difference counts.
    for k in range(size):
        population.weights[k] = log((size + 0.5) / (k + 1))
        total += population.weights[k]
    for k in range(size):
        population.weights[k] /= total
        squares += population.weights[k] * population.weights[k]
    cdef double mass = 1 / squares
    memory = min(1.0, tuning.path_rate * (mass + 2) / (dim + mass + 5))
    population.mass = mass
    population.path_fading = 1 - memory
    # So that the path is standard normal when the ranks are random.
    population.path_gain = sqrt(memory * (2 - memory) / (squares - (1 - squares) / (size - 1)))
    population.path_rate = boost / ((dim + 1.3) * (dim + 1.3) + mass)
    population.sample_rate = min(
        tuning.quick_rate,
        boost * (mass - 1.75 + 1 / mass) / ((dim + 2) * (dim + 2) + mass))


cdef double* table(Machine owner, str name, int64_t max_peaks, int64_t size) except NULL:
    """`size` doubles for each cloud. The pointer is to the first peak's."""
    return owner.rows(name, max_peaks + 1, size) + size


cdef void transfer(Clouds clouds, int64_t target, int64_t source) noexcept nogil:
    """Move a cloud to another row, and zero its own."""
    cdef double* tables[9]
    cdef int64_t i, stride = clouds.cube.stride
    cdef int64_t[9] sizes = [stride, stride, stride, stride, stride, stride, clouds.shape_size,
                             clouds.n_axes * stride, sizeof(Cloud) // sizeof(double)]
    tables[:] = [clouds.centers, clouds.bests, clouds.witnesses, clouds.paths, clouds.origins,
                 clouds.velocities, clouds.shapes, clouds.axes, <double*>clouds.at]
    for i in range(9):
        memmove(tables[i] + target * sizes[i], tables[i] + source * sizes[i],
                sizes[i] * sizeof(double))
        memset(tables[i] + source * sizes[i], 0, sizes[i] * sizeof(double))


@cython.final
cdef class Clouds:
    cdef int allocate(self, Machine owner, int64_t max_peaks) except -1:
        """It follows the setting of `tuning`."""
        cdef int64_t j, level, n = max_peaks + 1, stride = owner.box.stride
        cdef double dim = owner.box.n_free
        cdef double usual = self.tuning.population * (4 + 3 * log(dim))
        cdef Sampling* sampling = &self.sampling
        self.box, self.capacity, self.root_dim = &owner.box, max_peaks, sqrt(dim)

        sampling.box, sampling.stream = &owner.box, &owner.stream
        sampling.orthogonal = self.tuning.orthogonal != 0
        sampling.diagonal = owner.box.dim > MAX_FULL_SHAPE
        sampling.free = owner.scratch_rows(1, stride)
        for j in range(owner.box.dim):
            sampling.free[j] = owner.box.width[j] > 0
        sampling.scratch = owner.scratch_rows(2, stride)
        sampling.draws = owner.rows("draws", MAX_CLOUD_SIZE // 2, stride)
        sampling.steps = owner.rows("steps", MAX_CLOUD_SIZE // 2, stride)
        sampling.squared_lengths = owner.reals("squared_lengths", MAX_CLOUD_SIZE // 2)
        sampling.excess = owner.reals("excess", MAX_CLOUD_SIZE)
        self.cube = owner.box
        self.cube.inverse_width = sampling.free

        for level in range(N_LEVELS):
            j = min(2 * <int64_t>(usual / 2 + 0.5) << level, <int64_t>MAX_CLOUD_SIZE)
            self.populations[level].size = j
            self.populations[level].weights = <double*>owner.allocate(j)
            set_rates(self.populations + level, dim, sampling.diagonal, self.tuning)

        self.shape_size = stride if sampling.diagonal else owner.box.dim * stride
        self.at = <Cloud*>table(owner, "clouds", max_peaks, sizeof(Cloud) // sizeof(double))
        self.centers = table(owner, "centers", max_peaks, stride)
        self.bests = table(owner, "bests", max_peaks, stride)
        self.witnesses = table(owner, "witnesses", max_peaks, stride)
        self.paths = table(owner, "paths", max_peaks, stride)
        self.origins = table(owner, "origins", max_peaks, stride)
        self.velocities = table(owner, "velocities", max_peaks, stride)
        self.shapes = table(owner, "shapes", max_peaks, self.shape_size)
        self.n_axes = owner.box.n_free if owner.box.dim <= self.tuning.max_swept_dim else 0
        self.axes = table(owner, "axes", max_peaks, self.n_axes * stride)
        self.costs = owner.reals("sample_costs", MAX_CLOUD_SIZE)
        self.distances = <double*>owner.allocate(n)
        self.survey_columns = owner.scratch_rows(owner.box.dim, MAX_CLOUD_SIZE)
        owner.keep_integer("n_peaks", &self.count, 0, max_peaks)
        owner.keep_integer("leader", &self.leader, 0, max_peaks - 1)
        self.territories = <double*>owner.allocate(n)
        set_territories(self.territories, n, owner.box.n_free, self.tuning.crowding)
        owner.keep_real("roughness", &self.roughness)
        owner.keep_real("n_trios", &self.n_trios)
        owner.keep_real("draw_uses", &self.draw_uses)
        return owner.keep_integer("overflows", &self.overflows, 0, 1)

    cdef void create(self, int64_t k, double radius, int64_t level) noexcept nogil:
        """A round cloud that knows nothing, around the centre that is in place."""
        cdef size_t size = self.cube.stride * sizeof(double)
        memset(self.at + k, 0, sizeof(Cloud))
        memset(row(self, self.paths, k), 0, size)
        memset(row(self, self.velocities, k), 0, size)
        memcpy(row(self, self.origins, k), row(self, self.centers, k), size)
        self.at[k].radius, self.at[k].level, self.at[k].cost = radius, level, INFINITY
        self.at[k].witness_cost = self.at[k].center_cost = NAN

    cdef void remove(self, int64_t k) noexcept nogil:
        """The last peak takes its place."""
        self.count -= 1
        transfer(self, k, self.count)
        if self.leader == k:
            self.elect_leader()
        elif self.leader == self.count:
            self.leader = k

    cdef void admit_scout(self) noexcept nogil:
        """Enter it in the table. If that is full, it may replace a cloud on its own peak, or else
        the poorest."""
        cdef Cloud* scout = self.at + SCOUT
        cdef double gap, widest = -INFINITY
        cdef int64_t k, place = self.count
        if place < self.capacity:
            self.count += 1
        else:
            place = 0
            self.measure_from(row(self, self.centers, SCOUT), self.distances)
            for k in range(self.count):
                gap = INFINITY if sqrt(self.distances[k]) < self.tuning.small_reach else (
                    -INFINITY if k == self.leader else gap_of(self, k))
                if gap > widest:
                    place, widest = k, gap
            if (place == self.leader or widest == INFINITY) and not (
                    scout.cost < self.at[place].cost):
                return
        scout.slope = scout.spread / scout.radius
        scout.largest_spread = 0
        transfer(self, place, SCOUT)
        self.create(SCOUT, self.tuning.wide_radius, 0)
        self.elect_leader()
        self.merge_neighbor(place, 0)

    cdef void elect_leader(self) noexcept nogil:
        cdef int64_t k
        cdef double cost, lowest = INFINITY
        self.leader = 0
        for k in range(self.count):
            if not self.at[k].staleness and self.at[k].cost <= lowest:
                cost = self.at[k].cost + possible_luck(self.at + k, self.tuning)
                if not cost > lowest:
                    self.leader, lowest = k, cost

    cdef void measure_from(self, const double* center, double* out) noexcept nogil:
        """Squared distances to all peaks."""
        kernels.geometry.squared_distances(&self.cube, center, self.centers, self.count, out)

    cdef bint is_near(self, int64_t k, const double* point) noexcept nogil:
        cdef double distance, reach = self.tuning.near * self.root_dim * self.at[k].radius
        kernels.geometry.squared_distances(self.box, point, row(self, self.bests, k), 1, &distance)
        return distance < reach * reach

    cdef void merge_neighbor(self, int64_t k, double reach) noexcept nogil:
        """Of two clouds on one peak, drop the worse: at once if they overlap, and if they are
        within `reach`, when it has had a step since the last change."""
        cdef Cloud* cloud = self.at + k
        cdef Cloud* other
        cdef double overlap, lead
        cdef int64_t j, worse
        if is_rugged(self):
            reach = max(reach, self.territories[self.count])
        self.measure_from(row(self, self.centers, k), self.distances)
        for j in range(self.count):
            other = self.at + j
            overlap = (self.root_dim * min(cloud.radius, other.radius) if is_rugged(self) else
                       min(self.root_dim * max(cloud.radius, other.radius),
                           self.tuning.small_reach))
            if j == k or not self.distances[j] < max(reach * reach, overlap * overlap):
                continue
            lead = (other.cost + possible_luck(other, self.tuning)
                    - cloud.cost - possible_luck(cloud, self.tuning))
            worse = j if other.staleness or lead > 0 else k
            if not is_rugged(self) or self.distances[j] < overlap * overlap or (
                    not other.staleness and self.at[worse].steps):
                self.remove(worse)
                return

    cdef void to_point(self, const double* unit, double* point) noexcept nogil:
        cdef Box* box = self.box
        cdef int64_t j
        for j in range(box.dim):
            point[j] = clamp(box.lower[j] + unit[j] * box.width[j], box.lower[j], box.upper[j])

    cdef bint clip(self, const double* point, double* out) noexcept nogil:
        cdef bint is_inside = True
        cdef int64_t j
        for j in range(self.box.dim):
            out[j] = clamp(point[j], self.box.lower[j], self.box.upper[j])
            is_inside &= out[j] == point[j]
        return is_inside

    cdef void move_to(self, int64_t k, const double* point) noexcept nogil:
        cdef double* center = row(self, self.centers, k)
        cdef int64_t j
        self.at[k].center_cost = NAN
        for j in range(self.box.dim):
            center[j] = (point[j] - self.box.lower[j]) * self.box.inverse_width[j]

    cdef void offer(self, int64_t k, const double* point, double cost) noexcept nogil:
        if cost <= self.at[k].cost:
            if cost < self.at[k].cost:
                self.at[k].steps_without_gain = 0
            self.at[k].cost = cost
            memcpy(row(self, self.bests, k), point, self.cube.stride * sizeof(double))

    cdef void offer_sample(self, int64_t k, const double* points, const double* costs,
                           int64_t best) noexcept nogil:
        """The best of a batch. Its witness is an earlier sample if there is one, since a change
        may have come after it."""
        cdef int64_t witness = best - 1 if best else 1, stride = self.cube.stride
        if costs[best] < self.at[k].cost:
            self.at[k].witness_cost = costs[witness]
            memcpy(row(self, self.witnesses, k), points + witness * stride, stride * sizeof(double))
        self.offer(k, points + best * stride, costs[best])

    cdef void estimate(self, int64_t k, const double* point, double first, double second,
                       bint afresh, bint mostly_exact) noexcept nogil:
        """Take two noisy samples of the centre. Nothing was chosen by them, so they are fair."""
        cdef Cloud* cloud = self.at + k
        cdef double cost = first / 2 + second / 2, rate = 1 / (1 + cloud.hidden_steps)
        cdef double gap = fabs(first - second)
        if not cost < INFINITY:  # a sensor's odd dropout
            cost = min(first, second)
            if cost == INFINITY and cloud.hidden_steps > 1 and not afresh:
                cloud.hidden_steps /= 2
                return
        elif mostly_exact or gap > self.tuning.outlier * cloud.noise > 0:
            # One sample is false: believe the one nearer to the last estimate, or else the worse.
            cost = max(first, second)
            if (mostly_exact or not afresh) and (
                    fabs(min(first, second) - cloud.cost) < fabs(cost - cloud.cost)):
                cost = min(first, second)
            gap = 0 if mostly_exact else self.tuning.outlier * cloud.noise
        cloud.noise = running_mean(cloud.noise, SD_PER_GAP * gap, self.tuning.quick_rate)
        if mostly_exact:  # or a false reading that was once taken for noise would linger
            cloud.noise = min(cloud.noise, cloud.spread)
        if fabs(cost - cloud.cost) > self.tuning.surprise * cloud.noise:
            rate = max(rate, self.tuning.spread_rate)
        if afresh or rate == 1 or not fabs(cost - cloud.cost) < INFINITY:
            cloud.cost = cost
        else:
            cloud.cost += rate * (cost - cloud.cost)
        memcpy(row(self, self.bests, k), point, self.cube.stride * sizeof(double))
