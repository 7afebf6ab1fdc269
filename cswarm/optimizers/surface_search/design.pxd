# The points of one round, on the block's axes. The first is the centre.
from libc.math cimport floor
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport add_scaled, copy, dot, fill
from cswarm._kernels.random cimport Stream
from cswarm._kernels.stream cimport normal, rescale, uniform
from cswarm.optimizers.surface_search.block cimport Block, axis_of, short_of_walls
from cswarm.optimizers.surface_search.frame cimport Frame, to_point


cdef struct Design:
    const Block* block
    const Frame* frame
    Stream* stream
    int64_t max_pairs  # beside them, there is room for two more points
    double* points
    int64_t count  # 0 before a block's first round
    int64_t next  # to be handed out
    double* work  # n + 1 rows


cdef inline void add_point(Design* design, const double* point) noexcept nogil:
    copy(design.points + design.count * design.block.n, point, design.block.n)
    design.count += 1


cdef inline void add_place(Design* design, const double* z) noexcept nogil:
    cdef double* point = design.points + design.count * design.block.n
    cdef int64_t k
    to_point(design.frame, z, point)
    for k in range(design.block.n):
        point[k] = short_of_walls(design.block, k, design.frame.centre[k], point[k])
        if design.block.grain[axis_of(design.block, k)]:  # rounding at random keeps the mean
            point[k] = floor(point[k] + (uniform(design.stream) if design.count else 0.5))
    design.count += 1


cdef inline void begin_design(Design* design) noexcept nogil:
    design.count = design.next = 0
    fill(design.work, 0, design.block.n)
    add_place(design, design.work)


cdef inline void add_axes(Design* design) noexcept nogil:
    """One probe on each axis, which is the least that shows a way down."""
    cdef int64_t k, n = design.block.n
    for k in range(n):
        fill(design.work, 0, n)
        design.work[k] = 1 if uniform(design.stream) < 0.5 else -1
        add_place(design, design.work)


cdef inline void add_pairs(Design* design, int64_t n_pairs) noexcept nogil:
    """Mirrored probes, along orthogonal directions: random ones, if the fit has cross terms."""
    cdef int64_t i, k, n = design.block.n
    cdef double* mirrored = design.work + n * n
    cdef double* direction
    for k in range(n_pairs):
        direction = design.work + k % n * n
        for i in range(n):
            direction[i] = normal(design.stream) if design.frame.is_turned else i == k % n
        for i in range(k % n if design.frame.is_turned else 0):
            add_scaled(direction, -dot(direction, design.work + i * n, n), design.work + i * n, n)
        rescale(direction, n, 1)
        for i in range(n):
            mirrored[i] = -direction[i]
        add_place(design, direction)
        add_place(design, mirrored)
