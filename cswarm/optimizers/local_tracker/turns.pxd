# Whose turn it is. Directions along which the optimum moves most are probed most often.
from libc.stdint cimport int64_t

from cswarm._kernels.scalar cimport power
from cswarm.optimizers.local_tracker.model cimport Direction, Model


cdef inline int64_t next_free(const Model* model, int64_t i) noexcept nogil:
    cdef int64_t _
    for _ in range(model.dim):
        i = i + 1 if i + 1 < model.dim else 0
        if model.box.width[i]:
            break
    return i


cdef inline int64_t most_due(Model* model) noexcept nogil:
    """The direction that has waited longest, for its share of the turns."""
    cdef int64_t i, chosen = next_free(model, -1)
    cdef double need = 0, shares = 0
    cdef Direction* d
    for i in range(model.dim + 1):
        d = model.directions + i
        if model.box.width[i] if i < model.dim else d.amplitude:
            d.waited += 1
            need += d.need
            shares += 1 + d.extra_share
            if d.waited * (1 + d.extra_share) > (model.directions[chosen].waited
                                                 * (1 + model.directions[chosen].extra_share)):
                chosen = i
    d = model.directions + chosen
    d.need += model.tuning.need_rate * (d.spent / d.waited - d.need)
    d.loss += min(model.tuning.loss_rate * d.waited, 1.0) * (d.spent - d.loss)
    d.interval = shares / (1 + d.extra_share)
    d.spent = d.waited = 0
    if need > 0:
        need = min(d.need / need, 1.0) * model.box.n_free
        d.extra_share = power(1 + model.tuning.need_weight * need, model.tuning.need_exponent) - 1
        if chosen == model.dim:
            d.extra_share = (1 + d.extra_share) * model.tuning.heading_share - 1
    return chosen
