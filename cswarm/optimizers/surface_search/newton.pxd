# A damped Newton step on the fitted surface, within the walls and the limits.
from libc.math cimport INFINITY, isfinite, sqrt
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport add_scaled, copy, dot, fill
from cswarm._kernels.jacobi cimport turn_to_principal_axes
from cswarm.optimizers.limits cimport Limits, Slabs, project
from cswarm.optimizers.samples cimport root_sum
from cswarm.optimizers.surface cimport FULL, Scales, Surface
from cswarm.optimizers.surface_search.block cimport Block, short_of_walls
from cswarm.optimizers.surface_search.frame cimport Frame


cdef struct Newton:
    int64_t n
    double* directions  # of the principal curvatures, as rows
    double* curvatures  # positive
    double* multipliers  # Lagrange's, of the last step: cost for each unit of a monitor
    double* slopes  # in z, as is the step
    double* step
    Slabs slabs  # the limits, and then the walls
    Slabs scaled
    double* hessian
    double* work  # 2 n numbers


cdef inline void make_round(Newton* newton) noexcept nogil:
    cdef int64_t i
    fill(newton.curvatures, 1, newton.n)
    for i in range(newton.n * newton.n):
        newton.directions[i] = i % (newton.n + 1) == 0


cdef inline void read_surface(Newton* newton, Surface surface, double doubt) noexcept nogil:
    """The cost's slopes, and the Lagrangian's curvatures. One that is negative or in doubt counts
    as no less than its standard error, times the root of `doubt`."""
    cdef Scales* scales = surface.scales
    cdef int64_t k, n = newton.n, n_shapes = surface.n_terms - n - 2
    cdef double variance = surface.doubts[n + 1]
    fill(newton.step, 0, n)
    fill(newton.hessian, 0, n * n)
    surface.slopes_at(0, newton.step, newton.slopes)
    surface.add_curvature(0, 1, newton.hessian)
    for k in range(1, surface.samples.n_responses - 1):
        if newton.multipliers[k - 1] and scales[k].unit > 0:
            surface.add_curvature(k, newton.multipliers[k - 1] * (scales[k].unit / scales.unit),
                                  newton.hessian)
    make_round(newton)
    if surface.terms == FULL:
        turn_to_principal_axes(newton.hessian, n, newton.directions, n)
    for k in range(n + 2, surface.n_terms):
        variance += surface.doubts[k] / n_shapes * (n if surface.terms == FULL else 1)
    for k in range(n):
        newton.curvatures[k] = root_sum(max(newton.hessian[k * (n + 1)], 0.0),
                                        sqrt(doubt * variance))


cdef inline void read_slabs(Newton* newton, Limits limits, const Block* block,
                            const Frame* frame) noexcept nogil:
    """Their normals are left in the coordinates of the principal directions."""
    cdef Slabs* slabs = &newton.slabs
    cdef int64_t i, k, n = newton.n
    cdef double centre
    limits.linearize(newton.step, slabs)
    for k in range(n):
        for i in range(n):
            slabs.normals[slabs.count * n + i] = frame.axes[i * n + k]
        centre = frame.centre[k]
        slabs.low[slabs.count] = (short_of_walls(block, k, centre, -INFINITY) - centre)
        slabs.high[slabs.count] = (short_of_walls(block, k, centre, INFINITY) - centre)
        slabs.low[slabs.count] /= frame.unit[k]
        slabs.high[slabs.count] /= frame.unit[k]
        slabs.count += 1
    for k in range(slabs.count):
        copy(newton.work, slabs.normals + k * n, n)
        for i in range(n):
            slabs.normals[k * n + i] = dot(newton.directions + i * n, newton.work, n)
    newton.scaled.count, newton.scaled.low, newton.scaled.high = slabs.count, slabs.low, slabs.high


cdef inline void try_step(Newton* newton, double damping) noexcept nogil:
    """In coordinates in which the damped surface is round, its best allowed point is the nearest
    to its lowest."""
    cdef int64_t i, k, n = newton.n
    cdef double* u = newton.work
    cdef double* lengths = newton.work + n
    for i in range(n):
        lengths[i] = 1 / sqrt(newton.curvatures[i] + damping)
        u[i] = -lengths[i] * dot(newton.directions + i * n, newton.slopes, n)
    for k in range(newton.slabs.count):
        for i in range(n):
            newton.scaled.normals[k * n + i] = lengths[i] * newton.slabs.normals[k * n + i]
    project(&newton.scaled, u, n)
    fill(newton.step, 0, n)
    for i in range(n):
        add_scaled(newton.step, lengths[i] * u[i], newton.directions + i * n, n)


cdef inline double find_step(Newton* newton, Surface surface, double reach) noexcept nogil:
    """Damp it until it is within reach, as Levenberg does, and return its length."""
    cdef int64_t k, _, n = newton.n
    cdef double damping = 0, length = 0, least = INFINITY, unit
    for k in range(n):
        least = min(least, newton.curvatures[k])
    for _ in range(8):
        try_step(newton, damping)
        length = sqrt(dot(newton.step, newton.step, n))
        if not length > reach:
            break
        damping = (least + damping) * 1.1 * length / reach - least
    for k in range(surface.samples.n_responses - 2):
        unit = surface.scales[1 + k].unit
        newton.multipliers[k] = (newton.scaled.multipliers[k] * (surface.scales.unit / unit)
                                 if unit > 0 and length <= reach else 0)
    if not isfinite(length):
        fill(newton.step, 0, n)
        return 0
    if length > reach:
        for k in range(n):
            newton.step[k] *= reach / length
    return min(length, reach)
