"""Searches along the principal axes of the ground, as Brent's PRAXIS does, but over the whole box.

Where ripples lie along some set of axes, in any rotation, that turns a search through all their
combinations into one search for each axis.
"""
cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from cswarm._engine.machine cimport Machine
from cswarm._kernels.algebra cimport clamp
from cswarm._kernels.geometry cimport Box
from cswarm._kernels.jacobi cimport turn_to_principal_axes
from cswarm._kernels.vector cimport WIDTH, load, store, vmax, vmin
from cswarm.optimizers.peak_tracker.clouds cimport SCOUT, axes_of, row
from cswarm.optimizers.peak_tracker.constants cimport Tuning
from cswarm.optimizers.peak_tracker.line_search cimport (
    LINE_BATCH, MAX_LINE_SIZE, add_sample, best_place, choose_places, open_line,
)


cdef void begin(Clouds clouds, int64_t k) noexcept nogil:
    cdef Cloud* cloud = clouds.at + k
    cdef double* axis = axes_of(clouds, k)
    cdef int64_t j
    cloud.sweeps_left = max(cloud.sweeps_left - 1, 0.0)
    cloud.sweep_steps_left, cloud.swept_at = clouds.n_axes + 1, cloud.steps
    cloud.sweep_travel, cloud.unswept_cost = 0, cloud.cost
    if not cloud.has_axes:
        cloud.has_axes = 1
        memset(axis, 0, clouds.n_axes * clouds.cube.stride * sizeof(double))
        for j in range(clouds.box.dim):
            if clouds.sampling.free[j]:
                axis[j] = 1
                axis += clouds.cube.stride


cdef void finish(Clouds clouds, int64_t k) noexcept nogil:
    """Fit the cloud to how far the sweep took it."""
    cdef const Tuning* tuning = clouds.tuning
    cdef Cloud* cloud = clouds.at + k
    cdef double travel = sqrt(cloud.sweep_travel), gain = cloud.unswept_cost - cloud.cost
    cdef double radius = clamp(
        tuning.travel_share * travel / clouds.root_dim,
        clamp(tuning.polished_radius, tuning.sweep_shrink * cloud.radius, cloud.radius),
        tuning.max_radius)
    cloud.spread *= min(1.0, radius / cloud.radius)
    if 0 < gain < INFINITY:  # a new hollow, whose promise the old spread does not show
        cloud.spread = max(cloud.spread, tuning.quick_rate * gain)
        cloud.exhausted = 0
        memset(row(clouds, clouds.paths, k), 0, clouds.cube.stride * sizeof(double))
    cloud.radius = radius
    # A scout is swept until it rests, so that says nothing of where it is.
    cloud.is_confirmed = k != SCOUT and travel < tuning.small_reach / 2
    cloud.steps += 1
    if radius < tuning.sweep_until:
        cloud.sweeps_left = 0


cdef inline void place(Box box, const double* base, const double* axis, double length,
                       double* point) noexcept nogil:
    cdef int64_t j = 0
    while j < box.dim:
        store(point + j, vmin(vmax(load(base + j) + length * load(axis + j) * load(box.width + j),
                                   load(box.lower + j)), load(box.upper + j)))
        j += WIDTH


cdef int64_t propose_probes(Sweep self, const double* axes, double* points) noexcept nogil:
    """Finite differences for one row of the Hessian. Along the axes of the last sweep, their
    errors fall mostly on the diagonal, where they turn nothing."""
    cdef Box box = self.clouds.box[0]
    cdef double margin, probe = self.clouds.tuning.probe
    cdef int64_t j, i = self.n_batches, stride = box.stride
    if not i:
        for j in range(box.dim):
            margin = 2 * probe * box.width[j]
            self.base[j] = clamp(self.base[j], box.lower[j] + margin, box.upper[j] - margin)
        place(box, self.base, axes, 0, points + 2 * stride)
    place(box, self.base, axes + i * stride, probe, points)
    place(box, self.base, axes + i * stride, -probe, points + stride)
    for j in range(i):
        place(box, points, axes + j * stride, probe, points + (j + 2) * stride)
    return 2 + max(i, 1)


cdef bint absorb_probes(Sweep self, double* axes, const double* costs) noexcept nogil:
    cdef int64_t j, i = self.n_batches, n = self.clouds.n_axes
    cdef double* rises = self.rises
    if not i:
        rises[n] = costs[2]
    rises[i] = costs[0] - rises[n]
    self.hessian[i * n + i] = rises[i] + (costs[1] - rises[n])
    for j in range(i):
        self.hessian[i * n + j] = self.hessian[j * n + i] = costs[j + 2] - costs[0] - rises[j]
    if i == n - 1:
        turn_to_principal_axes(self.hessian, n, axes, self.clouds.cube.stride)
    return i == n - 1


cdef int64_t begin_line(Sweep self, const Cloud* cloud, const double* axis) noexcept nogil:
    """From wall to wall. The first places are on either side of the base, and then the base
    itself if its cost is not known."""
    cdef const Tuning* tuning = self.clouds.tuning
    cdef const Box* box = self.clouds.box
    cdef double unit, low = -self.clouds.root_dim, high = self.clouds.root_dim
    cdef double reach = tuning.line_reach * max(cloud.radius, tuning.polished_radius)
    cdef int64_t j
    for j in range(box.dim):
        if axis[j]:
            unit = (self.base[j] - box.lower[j]) * box.inverse_width[j]
            low = max(low, ((axis[j] < 0) - unit) / axis[j])
            high = min(high, ((axis[j] > 0) - unit) / axis[j])
    open_line(self.line, low, high)
    self.places[0], self.places[1], self.places[2] = max(-reach, low / 2), min(reach, high / 2), 0
    if not cloud.cost < INFINITY:
        return 3
    add_sample(self.line, 0, cloud.cost)
    return 2


cdef int64_t propose_places(Sweep self, int64_t k, double* points) noexcept nogil:
    cdef const Tuning* tuning = self.clouds.tuning
    cdef int64_t j, n = LINE_BATCH, n_axes = self.clouds.n_axes, stride = self.clouds.cube.stride
    cdef const double* axis = axes_of(self.clouds, k) + stride * <int64_t>clamp(
        n_axes - self.clouds.at[k].sweep_steps_left, 0, n_axes - 1)
    if self.n_batches:
        choose_places(self.line, tuning.rank_offset, tuning.split_offset, self.places)
    else:
        n = begin_line(self, self.clouds.at + k, axis)
    for j in range(n):
        place(self.clouds.box[0], self.base, axis, self.places[j], points + j * stride)
    return n


cdef bint absorb_places(Sweep self, int64_t k, const double* costs, int64_t n) noexcept nogil:
    cdef Cloud* cloud = self.clouds.at + k
    cdef double move
    cdef int64_t j
    for j in range(min(n, <int64_t>LINE_BATCH)):
        add_sample(self.line, self.places[j], costs[j])
    if self.line.size < min(self.clouds.tuning.line_size, MAX_LINE_SIZE - 1):
        return False
    move = best_place(self.line)
    cloud.sweep_travel += move * move
    if cloud.cost < INFINITY:
        self.clouds.move_to(k, row(self.clouds, self.clouds.bests, k))
    return True


cdef inline bint is_probing(Sweep self, int64_t k) noexcept nogil:
    return self.clouds.at[k].sweep_steps_left > self.clouds.n_axes > self.n_batches


@cython.final
cdef class Sweep:
    def __init__(self, Machine owner not None, Clouds clouds not None):
        self.clouds = clouds
        self.base = owner.rows("sweep.base", 1, owner.box.stride)
        self.rises = owner.reals("sweep.rises", clouds.n_axes + 1)
        self.hessian = owner.reals("sweep.hessian", clouds.n_axes * clouds.n_axes)
        self.line = <Line*>owner.reals("sweep.line", sizeof(Line) // sizeof(double))
        self.places = owner.reals("sweep.places", LINE_BATCH)
        owner.keep_count("sweep.n_batches", &self.n_batches)

    cdef bint takes_over(self, int64_t k, bint is_allowed) noexcept nogil:
        cdef const Tuning* tuning = self.clouds.tuning
        cdef Cloud* cloud = self.clouds.at + k
        self.n_batches = 0
        if not is_allowed or cloud.level:
            cloud.sweeps_left = cloud.sweep_steps_left = 0
        elif not cloud.sweep_steps_left > 0:
            # A peak that is worth many steps is worth a sweep.
            if cloud.sweeps_left > 0 or k != SCOUT and (
                    (cloud.steps - cloud.swept_at)
                    * self.clouds.populations[0].size
                    > tuning.sweep_wait * sweep_size(self.clouds)):
                begin(self.clouds, k)
        return cloud.sweep_steps_left > 0

    cdef int64_t propose(self, int64_t k, double* points) noexcept nogil:
        if not self.n_batches:
            if self.clouds.at[k].cost < INFINITY:
                memcpy(self.base, row(self.clouds, self.clouds.bests, k),
                       self.clouds.cube.stride * sizeof(double))
            else:
                self.clouds.to_point(row(self.clouds, self.clouds.centers, k), self.base)
        if is_probing(self, k):
            return propose_probes(self, axes_of(self.clouds, k), points)
        return propose_places(self, k, points)

    cdef bint absorb(self, int64_t k, const double* points, const double* costs,
                     int64_t n) noexcept nogil:
        cdef Cloud* cloud = self.clouds.at + k
        cdef int64_t j, best = 0
        for j in range(n):
            best = j if costs[j] < costs[best] else best
        self.clouds.offer_sample(k, points, costs, best)
        if not (absorb_probes(self, axes_of(self.clouds, k), costs) if is_probing(self, k)
                else absorb_places(self, k, costs, n)):
            self.n_batches += 1
            return False
        cloud.sweep_steps_left = clamp(cloud.sweep_steps_left - 1, 0, self.clouds.n_axes)
        if not cloud.sweep_steps_left:
            finish(self.clouds, k)
        return True
