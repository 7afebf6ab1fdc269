# How large the frame is on each axis: at first, and after each round.
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport argsort, clamp, dot
from cswarm._kernels.scalar cimport exp, log, power
from cswarm.optimizers.surface cimport Scales, Surface
from cswarm.optimizers.surface_search.block cimport Block, axis_of, gather
from cswarm.optimizers.surface_search.constants cimport Tuning
from cswarm.optimizers.surface_search.frame cimport Frame, align, extent_on, reshape
from cswarm.optimizers.surface_search.newton cimport Newton


cdef struct Sizing:
    const Tuning* tuning
    const Block* block
    Frame* frame
    # For each axis of the box.
    const double* max_step
    const double* x0  # or NULL
    const double* centre
    double haste  # signed: rounds in a row in which the frame changed size as fast as it may
    double* work  # three numbers for each axis of a block


cdef inline double first_extent(const Sizing* sizing, int64_t j) noexcept nogil:
    """A box may be far wider than the function's features, which x0 then hints at."""
    cdef double extent = sizing.tuning.start * sizing.block.box.width[j]
    cdef double size = fabs(sizing.x0[j]) if sizing.x0 else 0
    if not size:
        return extent
    return clamp(sizing.tuning.start_share * size, min(extent / 15, 1e3 * size), extent)


cdef inline double least_extent(const Sizing* sizing, int64_t j) noexcept nogil:
    return max(sizing.block.grain[j], 1e3 * DBL_EPSILON * fabs(sizing.centre[j]), 1e-290)


cdef inline double greatest_extent(const Sizing* sizing, int64_t k,
                                   double faintness) noexcept nogil:
    """Probes that a wall cuts short on one side give a false slope, so they shrink near one: down
    to their first length, or until the noise hides all slopes."""
    cdef const Block* block = sizing.block
    cdef int64_t j = axis_of(block, k)
    cdef double width = block.box.width[j], x = sizing.centre[j]
    cdef double near = min(x - block.box.lower[j], block.box.upper[j] - x)
    cdef double room = sizing.tuning.room * sqrt(block.n) * near / max(1 - 2 * near / width, 1e-3)
    room = max(room, first_extent(sizing, j), faintness * extent_on(sizing.frame, k))
    return min(clamp(room, 0, sizing.tuning.widest * width), 4 * sizing.max_step[j])


cdef inline void open_frame(Sizing* sizing, double* units, bint is_guarded) noexcept nogil:
    """With these extents on the box's axes, of which it chooses any that are 0."""
    cdef int64_t j, k
    for k in range(sizing.block.n):
        j = axis_of(sizing.block, k)
        if not units[j] > 0:
            # Nothing is known yet of how near the limits are.
            units[j] = min(first_extent(sizing, j) / (30 if is_guarded else 1), sizing.max_step[j])
        sizing.frame.unit[k] = max(units[j], least_extent(sizing, j))
    gather(sizing.block, sizing.centre, sizing.frame.centre)
    align(sizing.frame)


cdef inline double balanced_size(const Sizing* sizing, Surface surface,
                                 int64_t response) noexcept nogil:
    """Beside the present one, for the response that was fitted last."""
    cdef Scales* scales = surface.scales + response
    cdef double noise = surface.noise_per_term(response) * scales.unit
    return power(clamp(sizing.tuning.balance * noise / scales.misfit, 1e-30, 1e30), 1.0 / 3)


cdef inline double least_size(const Sizing* sizing, Surface surface, const Newton* newton,
                              double step_length) noexcept nogil:
    argsort(newton.curvatures, surface.order, newton.n)
    cdef double curvature = newton.curvatures[surface.order[newton.n // 2]]
    return max(sizing.tuning.keep * step_length,
               sqrt(sizing.tuning.visible * surface.noise_per_term(0) / curvature))


cdef inline void adapt_frame(Sizing* sizing, Surface surface, const Newton* newton,
                             double size) noexcept nogil:
    """Stretch it to suit the curvatures, and go half of the way to this size."""
    cdef int64_t k, n = newton.n
    cdef double* stretches = sizing.work
    cdef double* least = sizing.work + n
    cdef double* most = sizing.work + 2 * n
    cdef double faintness = surface.noise_per_term(0) * surface.scales.unit / surface.scales.signal
    cdef double mean = 0, wanted = 0.5 * log(size)
    # A frame that is wrong by many powers of ten changes ever faster.
    cdef double low = -sizing.tuning.resize * (1 + 0.1 * max(-sizing.haste, 0.0))
    cdef double high = sizing.tuning.resize * (1 + 0.1 * max(sizing.haste, 0.0))
    sizing.haste = (max(sizing.haste, 0.0) + 1 if wanted > high else
                    min(sizing.haste, 0.0) - 1 if wanted < low else 0)
    size = exp(clamp(wanted, low, high))
    for k in range(n):
        stretches[k] = log(newton.curvatures[k])
        mean += stretches[k] / n
    for k in range(n):
        stretches[k] = size * exp(clamp(sizing.tuning.turn * (mean - stretches[k]), -1, 1))
        least[k] = least_extent(sizing, axis_of(sizing.block, k))
        most[k] = greatest_extent(sizing, k, faintness)
    surface.rescale(size * reshape(sizing.frame, newton.directions, stretches, least, most))


cdef inline double mean_radius(const Sizing* sizing) noexcept nogil:
    cdef const Frame* frame = sizing.frame
    cdef int64_t k, n = frame.n
    cdef double total = 0
    for k in range(n):
        total += log(frame.unit[k] * sizing.block.box.inverse_width[axis_of(sizing.block, k)]
                     * sqrt(dot(frame.axes + k * n, frame.axes + k * n, n)))
    return clamp(exp(total / n), 0, sizing.tuning.widest)
