# The heading: one direction more than there are knobs, along which the setting has mostly moved.
#
# Real drift has few causes, or keeps its course for a while. Then most of it can be followed along
# this one direction, in far fewer readings than a round of all knobs takes.
from libc.math cimport copysign, sqrt
from libc.stdint cimport int64_t

from cswarm._kernels.algebra cimport copy, dot
from cswarm.optimizers.local_tracker.constants cimport Tuning
from cswarm.optimizers.local_tracker.curvature cimport amplitude_for, rebend, stiffness_of
from cswarm.optimizers.local_tracker.filters cimport restiffen
from cswarm.optimizers.local_tracker.frame cimport gap, part_along
from cswarm.optimizers.local_tracker.model cimport Direction, Model, drop_heading, noise
from cswarm.optimizers.local_tracker.probes cimport close_along


cdef struct Travel:
    double n_turns  # since the mark
    double distance  # the length of the sum of moves, along which the heading points
    double lead  # the running mean of what a move costs along the heading, beyond other directions


cdef inline double weighted(const Model* model, const double* a, const double* b) noexcept nogil:
    """The inner product in which the square of a move is twice its cost."""
    cdef int64_t i
    cdef double total = 0
    for i in range(model.dim):
        total += (model.slopes[i].stiffness * part_along(&model.frame, i, a)
                  * part_along(&model.frame, i, b))
    return total


cdef inline void add_move(Travel* travel, Model* model, const double* moved) noexcept nogil:
    """To a fading sum, with the sign that lengthens it. The sum tends to the principal axis."""
    cdef const Tuning* tuning = model.tuning
    cdef double* heading = model.frame.heading
    cdef double square = weighted(model, heading, heading), inner = weighted(model, heading, moved)
    cdef double lead = inner / square * inner if square > 0 else 0
    cdef int64_t axis
    lead -= tuning.usual_lead * weighted(model, moved, moved) / model.box.n_free
    travel.lead += tuning.lead_rate * (0.5 * lead - travel.lead)
    for axis in range(model.dim):
        heading[axis] *= (1 - tuning.travel_rate) * travel.distance
        heading[axis] += copysign(1, inner) * moved[axis]
    travel.distance = sqrt(dot(heading, heading, model.dim))
    for axis in range(model.dim):
        heading[axis] /= travel.distance or 1


cdef inline void follow_travel(Travel* travel, Model* model, double* mark) noexcept nogil:
    """Count a turn. Every few rounds, turn the heading towards the move since the mark, and decide
    whether it is worth probing."""
    cdef const Tuning* tuning = model.tuning
    cdef int64_t axis, dim = model.dim
    cdef double* moved = model.scratch
    cdef double* old = model.scratch + dim
    cdef Direction* d = model.directions + dim
    travel.n_turns += model.box.n_free > 2 and not model.is_guarded
    if travel.n_turns < tuning.travel_rounds * model.box.n_free:
        return
    travel.n_turns = 0
    for axis in range(dim):
        moved[axis] = gap(&model.frame, axis, model.setting[axis], mark[axis])
    copy(mark, model.setting, dim)
    copy(old, model.frame.heading, dim)
    add_move(travel, model, moved)
    close_along(&model.probes, dim)
    cdef double before = weighted(model, old, old), turned
    cdef double after = weighted(model, model.frame.heading, model.frame.heading)
    if not (after > 0 and travel.lead > (0 if d.amplitude else tuning.lead_gate * noise(model))):
        drop_heading(model)
    elif not d.amplitude:
        d.amplitude, d.interval = amplitude_for(model, tuning.survey_cost, after), model.box.n_free
    elif d.curvature > 0 and before > 0:
        turned = weighted(model, old, model.frame.heading)
        turned = sqrt(max(1 - turned / before * turned / after, 0.0))
        rebend(d, d.curvature * (after / before), tuning.heading_error * turned * d.curvature)
        restiffen(&model.bank, dim, stiffness_of(model, dim))
