# The orthonormal directions along which the tracker probes. Lengths are in the frame's units.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, remainder
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport dot
from cswarm._kernels.jacobi cimport turn
from cswarm.optimizers.moves cimport Moves, confined


cdef enum:
    MAX_TURNED = 32  # with more knobs than this, the directions stay those of the knobs


cdef struct Frame:
    Moves moves
    int64_t dim
    double* unit  # of length on each axis: its width when it was first free
    double* basis  # row i is direction i
    int64_t is_turned
    double* heading  # direction `dim`, which is a mixture of the others


cdef inline void adopt_box(Frame* frame) noexcept nogil:
    """Units outlast a change of the box, and so does all that was measured in them."""
    cdef int64_t axis
    for axis in range(frame.dim):
        if not frame.unit[axis] > 0:
            frame.unit[axis] = frame.moves.box.width[axis]


cdef inline void turn_frame(Frame* frame, int64_t i, int64_t j, double cosine,
                            double sine) noexcept nogil:
    cdef int64_t k, dim = frame.dim
    if dim > MAX_TURNED:
        return
    if not frame.is_turned:
        for k in range(dim * dim):
            frame.basis[k] = k // dim == k % dim
        frame.is_turned = True
    turn(frame.basis + i * dim, frame.basis + j * dim, dim, cosine, sine)


cdef inline bint is_knob(const Frame* frame, int64_t i) noexcept nogil:
    """Whether direction i is simply axis i."""
    return i < frame.dim and not frame.is_turned


cdef inline const double* mixture(const Frame* frame, int64_t i) noexcept nogil:
    """The components of a direction that is no knob."""
    return frame.basis + i * frame.dim if i < frame.dim else frame.heading


cdef inline double component(const Frame* frame, int64_t i, int64_t axis) noexcept nogil:
    return i == axis if is_knob(frame, i) else mixture(frame, i)[axis]


cdef inline double part_along(const Frame* frame, int64_t i, const double* move) noexcept nogil:
    return move[i] if is_knob(frame, i) else dot(mixture(frame, i), move, frame.dim)


cdef inline double gap(const Frame* frame, int64_t axis, double to, double start) noexcept nogil:
    """The short way round."""
    cdef double difference = to - start, period = frame.moves.period[axis]
    if 0 < period < 2 * fabs(difference):
        difference = remainder(difference, period)
    return difference / frame.unit[axis] if frame.unit[axis] > 0 else 0


cdef inline double along(const Frame* frame, int64_t i, const double* to,
                         const double* start) noexcept nogil:
    cdef int64_t axis
    cdef double total = 0
    if is_knob(frame, i):
        return gap(frame, i, to[i], start[i])
    for axis in range(frame.dim):
        total += mixture(frame, i)[axis] * gap(frame, axis, to[axis], start[axis])
    return total


cdef inline double squared_distance(const Frame* frame, const double* a,
                                    const double* b) noexcept nogil:
    cdef int64_t axis
    cdef double total = 0, part
    for axis in range(frame.dim):
        if a[axis] != b[axis]:
            part = gap(frame, axis, a[axis], b[axis])
            total += part * part
    return total


cdef inline double room(const Frame* frame, int64_t i, const double* lengths) noexcept nogil:
    """The longest move along a direction that exceeds none of these lengths of the axes."""
    cdef int64_t axis
    cdef double longest = INFINITY, part
    if is_knob(frame, i):
        return lengths[i] / frame.unit[i] if frame.unit[i] > 0 else 0
    for axis in range(frame.dim):
        part = fabs(mixture(frame, i)[axis]) * frame.unit[axis]
        if part * longest > lengths[axis]:
            longest = lengths[axis] / part
    return longest


cdef inline double grain(const Frame* frame, int64_t i, const double* point) noexcept nogil:
    """The rounding error of a move from this point along a direction."""
    cdef int64_t axis
    cdef double total = 1
    for axis in range(i if is_knob(frame, i) else 0, i + 1 if is_knob(frame, i) else frame.dim):
        if frame.unit[axis] > 0:
            total += fabs(component(frame, i, axis) * point[axis]) / frame.unit[axis]
    return DBL_EPSILON * total


cdef inline void shift(const Frame* frame, double* point, int64_t i, double length) noexcept nogil:
    cdef int64_t axis
    if is_knob(frame, i):
        point[i] += length * frame.unit[i]
        return
    for axis in range(frame.dim):
        point[axis] += length * mixture(frame, i)[axis] * frame.unit[axis]


cdef inline void make_room(const Frame* frame, double* centre, const double* arm) noexcept nogil:
    """Move a centre as far from the walls as a probe reaches on each axis."""
    cdef int64_t axis
    for axis in range(frame.dim):
        if arm[axis] and not frame.moves.period[axis]:
            centre[axis] = min(max(centre[axis], frame.moves.box.lower[axis] + fabs(arm[axis])),
                               frame.moves.box.upper[axis] - fabs(arm[axis]))


cdef inline bint confine(const Frame* frame, double* point) noexcept nogil:
    """Bring a point into the box, and say whether a wall stopped it."""
    cdef int64_t axis
    cdef bint stopped = False
    for axis in range(frame.dim):
        if not frame.moves.box.lower[axis] <= point[axis] <= frame.moves.box.upper[axis]:
            point[axis] = confined(&frame.moves, axis, point[axis])
            stopped |= not frame.moves.period[axis]
    return stopped
