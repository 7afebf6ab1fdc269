# Which cloud gets the next evaluations, and how many may pass between two looks for a change.
from libc.stdint cimport int64_t

from cswarm.optimizers.peak_tracker.changes cimport Changes
from cswarm.optimizers.peak_tracker.clouds cimport Clouds
from cswarm.optimizers.peak_tracker.scouting cimport Scouting
from cswarm.optimizers.peak_tracker.situation cimport Situation


cdef struct Schedule:
    # Doubles only. A credit grows by its share at each chance, and earns a step when it reaches 1.
    double spare_credit
    double climbing_credit
    double polishing_credit
    double risk_credit
    double early_steps  # that climbs may still take first, since the last change
    double is_idle  # 1 from when no peak has a claim until some peak is evaluated or added
    double is_busy  # 1 while some cloud may beat the leader


# A stale cloud is to be visited; any other takes a step.
cdef int64_t next_cloud(Schedule* schedule, Clouds clouds, const Changes* changes,
                        const Scouting* scouting, Situation situation) noexcept nogil
# The points of a cloud that may be read between two looks, at the mean risk of a change.
cdef double exposure(Clouds clouds, int64_t k, const Changes* changes,
                     const Scouting* scouting) noexcept nogil
