"""Keeps LocalTracker's steps and probes within the limits on monitors.

A plane with one curvature is fitted to each monitor's latest readings, so a limit is a tilted wall
that may move. Until those readings differ, the guard knows nothing and allows everything.
"""
cimport cython
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from cswarm._engine.machine cimport Machine
from cswarm._kernels.algebra cimport add_scaled, clamp, copy, dot, fill
from cswarm.optimizers.limits cimport make_slabs, project
from cswarm.optimizers.local_tracker.constants cimport Tuning
from cswarm.optimizers.local_tracker.filters cimport Slope
from cswarm.optimizers.local_tracker.frame cimport along, component, confine, gap, shift
from cswarm.optimizers.local_tracker.model cimport (
    dither, keep_inside, limited, move, move_to, noise, responds, take_step,
)
from cswarm.optimizers.local_tracker.probes cimport LAG_TEST, PAIR, SURVEY, n_points
from cswarm.optimizers.samples cimport Samples, add_row, keep_rows, point_of, root_sum, summary_of
from cswarm.optimizers.surface cimport ROUND, Scales

cdef int64_t N_BROKEN = 3  # readings in a row over a limit, which are no accident
cdef double LEAST_SHARE = 0.01  # of a probe, that a limit leaves
cdef double LEAST_AMPLITUDE = 0.002  # box widths, for which the standoff leaves room
cdef int64_t N_WARY = 1000  # readings after a failed monitor
cdef int64_t MAX_KEPT = 8  # old readings with one
cdef double MAX_FAILURES = 0.02  # the share of failed monitors that makes a place unsafe
cdef double EDGE_FAILURES = 0.2  # and that shows a failure to be no accident


@cython.final
cdef class Guard:
    def __init__(self, Machine owner, limits):
        cdef int64_t dim = owner.box.dim
        self.dim = dim
        self.surface = Surface(owner, "guard", dim, ROUND, len(limits) + 1, 100 + 12 * dim)
        self.limits = Limits(owner, self.surface, limits, True)
        self.limits.high[self.limits.count - 1] = MAX_FAILURES
        make_slabs(&self.slabs, owner, self.limits.count + dim, dim)
        self.centre, self.unit = owner.reals("guard.centre", dim), owner.reals("guard.unit", dim)
        self.z = owner.scratch_rows(3, dim)
        self.trial, self.scales = self.z + dim, self.z + 2 * dim
        owner.keep_real("guard.standoff", &self.standoff)
        owner.keep_count("guard.n_unfitted", &self.n_unfitted)
        owner.keep_count("guard.n_in_round", &self.n_in_round)
        owner.keep_count("guard.n_broken", &self.n_broken)
        owner.keep_count("guard.n_wary", &self.n_wary)
        owner.keep_count("guard.round", &self.round)
        owner.keep_integer("guard.is_over", &self.is_over, 0, 1)

    cdef double* place(self, const double* point) noexcept nogil:
        cdef int64_t j
        for j in range(self.dim):
            self.z[j] = (gap(&self.model.frame, j, point[j], self.centre[j]) / self.unit[j]
                         if self.unit[j] > 0 else 0)
        return self.z

    cdef double excess(self, const double* point) noexcept nogil:
        return self.limits.excess(self.place(point))

    cdef void drop_oldest(self) noexcept nogil:
        """Failed readings that mark an edge stay, as only new failures could show it again."""
        cdef Samples* samples = &self.surface.samples
        cdef int64_t row, n_kept = 0, failure = samples.n_responses - 1
        cdef Scales* scales = self.surface.scales + failure
        cdef double* is_kept = self.surface.weights
        for row in reversed(range(samples.n)):
            is_kept[row] = row >= samples.n // 8
            if (not is_kept[row] and self.n_wary and n_kept < MAX_KEPT
                    and summary_of(samples, row, failure).mean > 0):
                is_kept[row] = EDGE_FAILURES < scales.offset + scales.unit * self.surface.value_at(
                    failure, self.place(point_of(samples, row)))
                n_kept += is_kept[row] > 0
        keep_rows(samples, is_kept)

    cdef bint record(self, const double* point, const double* monitors) noexcept nogil:
        cdef int64_t k
        cdef bint has_jumped = self.limits.has_jumped(self.place(point), monitors)
        self.n_broken = self.n_broken + 1 if self.limits.is_broken(monitors) else 0
        self.has_failed = False
        for k in range(self.limits.count - 1):
            self.has_failed |= not isfinite(monitors[k])
        self.n_wary = N_WARY if self.has_failed else max(self.n_wary - 1, 0)
        if self.surface.samples.n == self.surface.samples.capacity:
            self.drop_oldest()
        if has_jumped or self.n_in_round >= 12:
            self.round, self.n_in_round = self.round + 1, 0
        self.limits.record(add_row(&self.surface.samples, point, self.round), monitors, False)
        self.n_in_round += 1
        self.n_unfitted += 1 + self.dim * has_jumped
        return has_jumped

    cdef void refit(self) noexcept nogil:
        """The frame is centred on the setting, and as wide as the readings lie from it."""
        cdef Model* model = self.model
        cdef int64_t j, row, dim = self.dim, n = self.surface.samples.n
        cdef double spread = 0
        self.n_unfitted = 0
        copy(self.centre, model.setting, dim)
        for row in range(n):
            for j in range(dim):
                spread = root_sum(spread, gap(&model.frame, j,
                                              point_of(&self.surface.samples, row)[j],
                                              self.centre[j]))
        spread = max(spread / sqrt(n), model.tuning.first_amplitude)
        if self.unit[0] > 0:
            self.surface.rescale(spread / self.unit[0])
        fill(self.unit, spread, dim)
        for row in range(n):
            copy(self.surface.places + row * dim, self.place(point_of(&self.surface.samples, row)),
                 dim)
        self.surface.select_rows()
        for j in range(self.limits.count):
            self.limits.fit(j)

    cdef double blur(self, int64_t monitor) noexcept nogil:
        """The move that changes a monitor by its noise, as it was last linearized."""
        cdef Scales* scales = self.surface.scales + self.limits.first + monitor
        cdef double* normal = self.limits.slabs.normals + monitor * self.dim
        if not scales.unit > 0:
            return INFINITY
        return scales.noise / scales.unit * self.unit[0] / sqrt(dot(normal, normal, self.dim))

    cdef void write_slabs(self) noexcept nogil:
        """What the limits, the walls and the trust radii allow of a step. Its coordinates are
        scaled by the curvatures, so that the nearest allowed step is the best."""
        cdef Model* model = self.model
        cdef Slabs* limits = &self.limits.slabs
        cdef int64_t i, j, k, dim = self.dim, count = self.limits.count
        cdef double slope, standoff, amplitude, low, high
        self.limits.linearize(self.place(model.setting), limits)
        self.slabs.count = count + dim
        fill(self.slabs.normals, 0, self.slabs.count * dim)
        for k in range(count):
            standoff = 0
            for i in range(dim):
                slope = 0
                for j in range(dim * (self.unit[0] > 0)):
                    slope += component(&model.frame, i, j) * limits.normals[k * dim + j]
                slope /= self.unit[0] or 1
                self.slabs.normals[k * dim + i] = slope * self.scales[i]
                if self.scales[i]:
                    amplitude = limited(model, i, max(dither(model, i), LEAST_AMPLITUDE))
                    standoff = max(standoff, self.standoff * fabs(slope) * amplitude)
            standoff = min(standoff, 0.5 * (limits.high[k] - limits.low[k]))
            self.slabs.low[k], self.slabs.high[k] = (limits.low[k] + standoff,
                                                     limits.high[k] - standoff)
        for i in range(dim):
            high = 1.01 * model.directions[i].reach
            low = -high
            if not (model.frame.is_turned or model.frame.moves.period[i]):
                low = max(low, gap(&model.frame, i, model.box.lower[i], model.setting[i]))
                high = min(high, gap(&model.frame, i, model.box.upper[i], model.setting[i]))
            self.slabs.normals[(count + i) * dim + i] = self.scales[i]
            self.slabs.low[count + i], self.slabs.high[count + i] = low, high

    cdef double step(self) noexcept nogil:
        """Newton's step along all directions, within the limits. Returns what it should cost."""
        cdef Model* model = self.model
        cdef int64_t i, dim = self.dim
        cdef double* lengths = model.scratch + 2 * dim
        cdef double cost = 0, steepness = 0, share, value
        cdef Slope* slope
        for i in range(dim):
            slope = model.slopes + i
            lengths[i] = -(slope.value + slope.stiffness * slope.offset)
            lengths[i] *= responds(model, i) or model.directions[i].is_fresh != 0
            steepness = root_sum(steepness, lengths[i])
        # At a limit the cost may have no curvature at all, and the limit's own is not known.
        for i in range(dim):
            value = model.slopes[i].stiffness + steepness / model.tuning.damping_length
            self.scales[i] = 1 / sqrt(value) if model.slopes[i].stiffness > 0 else 0
            lengths[i] *= self.scales[i]
        self.write_slabs()
        project(&self.slabs, lengths, dim)
        model.pressed_amplitude = 0
        for i in range(self.limits.count):
            if self.slabs.multipliers[i]:
                value = max(noise(model) / steepness, self.blur(i) * (i < self.limits.count - 1))
                model.pressed_amplitude = max(model.pressed_amplitude, model.tuning.first_amplitude,
                                              model.tuning.pressed_cost * value * sqrt(dim))
        copy(model.scratch, model.setting, dim)
        for i in range(dim):
            lengths[i] *= self.scales[i]
            shift(&model.frame, model.scratch, i, lengths[i])
        share = self.safe_share(model.scratch)
        if self.n_wary:  # no slope warns of a failure, so stay between the points of the probes
            value = 0
            for i in range(dim):
                value += fabs(lengths[i]) / dither(model, i) if lengths[i] else 0
            share = min(share, 0.5 / value)
        for i in range(dim):
            slope = model.slopes + i
            value = slope.value + slope.stiffness * slope.offset
            lengths[i] *= share
            cost += lengths[i] * (value + 0.5 * slope.stiffness * lengths[i])
            if model.directions[i].is_fresh:
                take_step(model, i, lengths[i])
            else:
                move(model, i, clamp(lengths[i], -model.directions[i].reach,
                                     model.directions[i].reach))
            model.directions[i].is_fresh = False
        keep_inside(model)
        return cost

    cdef void leave(self) noexcept nogil:
        """To the nearest place that is safe, for all the doubt of the fit. But when the readings
        themselves are over a limit, nothing is gained by waiting for the doubt to fall."""
        cdef Model* model = self.model
        cdef int64_t j
        cdef double length, longest = min(1.0, model.tuning.max_reach / self.unit[0])
        if self.n_broken < N_BROKEN:
            self.limits.slide(self.z)
            copy(self.trial, self.z, self.dim)
            add_scaled(self.trial, -1, self.place(model.setting), self.dim)
        else:
            fill(self.trial, 0, self.dim)
            project(&self.limits.slabs, self.trial, self.dim)
        length = sqrt(dot(self.trial, self.trial, self.dim))
        add_scaled(self.z, min(longest / length, 1.0), self.trial, self.dim)
        for j in range(self.dim):
            model.scratch[j] = self.centre[j] + self.unit[j] * model.frame.unit[j] * self.z[j]
        if isfinite(dot(self.z, self.z, self.dim)):
            move_to(model, model.scratch)

    cdef void steer(self, Level* level, double* last_good) noexcept nogil:
        """Step, and leave whatever is predicted to be unsafe."""
        cdef Model* model = self.model
        cdef int64_t j
        cdef bint is_fresh = False
        cdef double cost = 0
        if self.n_unfitted > self.dim // 4:
            self.refit()
        for j in range(self.dim):
            is_fresh |= model.directions[j].is_fresh != 0
        if is_fresh and not level.n_strange and self.n_broken < N_BROKEN:
            cost = self.step()
        self.is_over = self.excess(model.setting) > 0
        if self.is_over:
            self.leave()
        if cost > 0:
            level.cost += cost
        if model.pressed_amplitude or self.excess(last_good) > 0:
            copy(last_good, model.setting, self.dim)
            level.good_cost = level.cost

    cdef double safe_share(self, const double* target) noexcept nogil:
        """Of the way from the setting: as far as is safe, or no less safe than the setting."""
        cdef Model* model = self.model
        cdef int64_t j, k
        cdef double allowed = self.excess(model.setting), share = 0, trial = 1
        for k in range(7):
            for j in range(self.dim):
                self.trial[j] = model.setting[j] + trial * model.frame.unit[j] * gap(
                    &model.frame, j, target[j], model.setting[j])
            if self.excess(self.trial) <= allowed:
                share = trial
            if share == 1:
                break
            trial = share + 0.5 / (1 << k)
        return share

    cdef double safe_length(self, int64_t i, double length) noexcept nogil:
        cdef Model* model = self.model
        copy(model.scratch, model.setting, self.dim)
        shift(&model.frame, model.scratch, i, length)
        confine(&model.frame, model.scratch)
        return self.safe_share(model.scratch) * along(&model.frame, i, model.scratch, model.setting)

    cdef void fit_probe(self, Probe probe) noexcept nogil:
        """A probe on a line is shifted along it, and shrunk only if need be. Others are shrunk."""
        cdef Model* model = self.model
        cdef int64_t slot, j, i = probe.first, dim = self.dim, n = n_points(probe.kind)
        cdef double share = 1, amplitude = probe.amplitude[0], low, high, middle, old, t
        cdef double* point
        cdef const Tuning* tuning = model.tuning
        if probe.kind == PAIR or probe.kind == SURVEY or probe.kind == LAG_TEST:
            old = 0.5 * (along(&model.frame, i, probe.handed, model.setting)
                         + along(&model.frame, i, probe.handed + (n - 1) * dim, model.setting))
            low, high = self.safe_length(i, -2 * amplitude), self.safe_length(i, 2 * amplitude)
            share = min(0.5 * (high - low) / amplitude, 1.0)
            self.standoff = clamp(self.standoff * (tuning.standoff_growth if share < 0.5
                                                   else 1 - tuning.standoff_decay),
                                  tuning.least_standoff, tuning.most_standoff)
            # What is lost in the monitors' noise does no harm, and without it nothing is learned.
            t = 2 * tuning.first_amplitude
            for j in range((self.limits.count - 1) * (self.surface.samples.n > 20 + 4 * dim)):
                t = min(t, self.blur(j))
            share = clamp(max(share, t / amplitude), LEAST_SHARE, 1)
            if self.n_broken >= N_BROKEN:
                share = 1
            amplitude *= share
            middle = (clamp(old, low + amplitude, high - amplitude) if high - low > 2 * amplitude
                      else 0.5 * (low + high))
            for slot in range(n):
                point = probe.handed + slot * dim
                t = along(&model.frame, i, point, model.setting)
                shift(&model.frame, point, i, middle + share * (t - old) - t)
            probe.amplitude[0] = amplitude
            return
        for slot in range(n):
            share = min(share, self.safe_share(probe.handed + slot * dim))
        share = max(share, LEAST_SHARE)
        for j in range(n * dim * (share < 1 and not self.is_over)):
            probe.handed[j] = model.setting[j % dim] + share * model.frame.unit[j % dim] * gap(
                &model.frame, j % dim, probe.handed[j], model.setting[j % dim])
