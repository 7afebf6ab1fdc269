"""LocalTracker's constants. None has the units of x or of f.

benchmarks/tune_local_tracker.py searches them. The units are:

widths   lengths, as shares of the box's width along each axis
sd       costs, in standard deviations of a reading's noise
errors   any estimate, in its own standard errors
drift    twice the cost of the optimum's move in one reading, in sd
nats     evidence, as the logarithm of a ratio of likelihoods
rate     the weight of the newest value in a running mean
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The noise, before the filters have measured it (noise.pxd).
    n_first_rests: int = 2  # differences of readings at one setting, before the climb
    n_rests: int = 6  # and before the first survey
    noise_doubt: float = 0.87  # relative, over the number of differences: what is added
    settled_updates: int = 8  # of the filters, after which their estimate is taken

    # The first climb (climb.pxd).
    first_amplitude: float = 0.005  # widths
    climb_gate: float = 1.1  # sd by which two readings must differ
    climb_growth: float = 2.3  # factor on a step that changed nothing
    climb_reach: float = 0.11  # widths: where that ends
    expansion: float = 2  # factor on a step that helped
    extrapolation: float = 1  # how far a vertex may lie beyond three points, in their span
    vertex_gain: float = 0.27  # share of a line's gain that makes its vertex worth a reading
    inherited_move: float = 0.45  # share of one line's move that is the next one's first step
    inherited_step: float = 0.37  # the least share of its first step
    max_inherited: float = 0.039  # widths
    climb_on: float = 0.39  # gain so far, over the worst rises, that lets a first round go on
    n_sure_lines: int = 4  # before that is asked
    climb_again: float = 6.1  # gain of a round, over the worst rises in it, that earns another

    # The bank of filters (filters.pxd).
    fastest_drift: float = 0.79  # drift
    drift_spacing: float = 4  # ratio of one filter's drift to the next
    slow_swerve: float = 4.1  # life of a velocity, in memories of a filter that expects a walk too
    fast_swerve: float = 0.9  # the same, for a filter that expects little else
    residual_walk: float = 0.02  # share of the latter's drift that is still a walk
    stiff_drift: float = 0.5  # exponent: 1 if all directions drift as far, 0 if at equal cost
    first_velocity: float = 1.9  # its variance at the start, over its usual variance
    step_doubt: float = 0.12  # variance that a step adds, as a share of its square
    tails: float = 12  # degrees of freedom of the noise's t distribution
    noise_prior: float = 4  # pairs that the first estimate of the noise counts for
    noise_rate: float = 0.013  # rate, per pair
    own_forgetting: float = 0.0086  # rate, of a direction's likelihoods
    pooled_forgetting: float = 0.0052  # rate, of those of all directions, times sqrt(d)
    own_weight: float = 0.3  # exponent of the former
    pooled_weight: float = 0.4  # exponent of the latter
    brisk_prior: float = 0.055  # nats for each faster drift
    walk_prior: float = 0.39  # nats against a velocity
    disagreement: float = 0.92  # weight of the spread between filters in the variance

    # Dither and steps (model.pxd, pairs.pxd).
    dither: float = 0.65  # its variance over that of the optimum's estimate; 0.5 in theory
    wall_dither: float = 0.44  # sd that a probe away from a wall may cost
    max_amplitude: float = 0.25  # widths
    reach: float = 1.5  # the trust radius at rest, in survey amplitudes
    reach_growth: float = 3  # factor on it after two steps the same way that it cut short
    reach_decay: float = 0.38  # rate, after a step that it did not
    reach_return: float = 0.64  # the share of a step that the next may take back
    surveyed_reach: float = 3  # survey amplitudes: the most that a survey or a turn leaves
    max_reach: float = 0.035  # widths: where that growth ends
    max_coasting: float = 0.4  # share of `max_step`
    slope_gate: float = 7.1  # errors beyond which a slope is a surprise
    odd_widening: float = 0.21  # share of a surprise, squared, that joins the variance
    coarse_growth: float = 1.3  # factor on an amplitude that the instrument did not follow
    floor_decay: float = 0.0035  # rate at which the least amplitude falls again
    flicker_gate: float = 2.1  # variance of the level's changes, in sd², from which pairs chain
    chain_cost: float = 0.26  # sd that a pair may cost for that
    n_chained: int = 3  # pairs in a row along one direction

    # Turns (turns.pxd).
    need_rate: float = 0.25  # rate
    loss_rate: float = 0.0091  # rate, per turn of any direction
    need_dither: float = 0.2  # weight of the dither's cost, beside what steps save
    need_weight: float = 5.4  # of a direction's need over the mean need, in its share
    need_exponent: float = 0.53  # of that share; 0.5 in theory

    # The heading (heading.pxd).
    travel_rounds: float = 2  # of all knobs, between two changes of it
    travel_rate: float = 0.1  # rate, at which earlier moves fade
    usual_lead: float = 0.63  # what it must exceed, in the mean cost of a move along a direction
    lead_rate: float = 0.3  # rate
    lead_gate: float = 0.87  # sd of that excess from which it is probed
    heading_share: float = 1.7  # factor on its share of the turns
    heading_error: float = 0.5  # relative, of its curvature, for each radian that it turns

    # Surveys of the curvature (curvature.pxd).
    survey_cost: float = 2.4  # sd that each outer point should cost
    survey_share: float = 0.063  # cost of surveys over that of the dither
    max_surveys: float = 0.18  # their largest share of the turns
    survey_rate: float = 0.1  # further surveys per pair, while a curvature is barely known
    doubt_rate: float = 0.2  # and more, as far as the evidence of any effect falls short
    shape_error: float = 0.23  # relative error of a survey, as the peak is no parabola
    first_error: float = 0.55  # the same, until a second survey agrees
    curvature_drift: float = 0.074  # relative, per survey
    curvature_gate: float = 2.9  # errors beyond which a survey contradicts the curvature
    faint: float = 0.36  # share of the curvature below which a survey calls for another
    sure: float = 0.53  # relative error below which a curvature is known
    unsure_stiffness: float = 1.1  # errors that an unknown curvature counts for at least
    steep_gate: float = 1.1  # errors from which a slope is followed before the curvature is known
    faintest: float = 0.7  # errors: the weakest response that the evidence looks for
    responsive: float = 3  # nats from which a direction counts as having an effect
    lock_evidence: float = 9.5  # nats, of all directions together, that make a lock
    least_evidence: float = 1  # nats that any direction needs to keep the signal from being lost
    max_evidence: float = 10  # nats
    growth: float = 1.9  # factor on the amplitude after a survey without effect
    wide: float = 0.03  # widths
    wide_growth: float = 1.2  # the same factor, above that
    dark_growth: float = 3  # their largest product, once an amplitude has shown the curvature
    seen_growth: float = 1.6  # the largest factor after a survey with an effect
    seen_shrinking: float = 0.2  # the smallest
    range: float = 1.6  # the widest probe, in amplitudes of a survey that was clear
    range_decay: float = 0.11  # rate

    # Coupling of two directions (coupling.pxd).
    cross_cost: float = 1.2  # sd that each corner should cost, times the root of the doubt
    payback: float = 110  # readings within which a cross must pay
    first_doubt: float = 0.5  # of each pair, times the number of knobs
    max_doubt: float = 0.25  # of any pair
    coupling_drift: float = 0.0003  # rate at which a doubt returns to the first
    shared_doubt: float = 1.3  # how much one pair's coupling says of the others
    least_coupling: float = 0.058  # as a correlation
    most_coupling: float = 0.9  # the same

    # The cost at the setting (level.pxd).
    level_rate: float = 0.33  # rate
    spread_rate: float = 0.062  # rate
    level_gate: float = 6.5  # spreads beyond which a probe is set aside
    level_blur: float = 1.1  # widens that gate, in the cost of the probe
    strange_growth: float = 1.2  # factor on the spread for each such probe
    n_strange: int = 8  # of them, after which the signal is lost
    n_failed: int = 16  # failed readings in a row, the same
    baseline_rate: float = 0.027  # rate
    rise_allowance: float = 1  # spreads by which a probe must exceed the baseline to count
    rise_gate: float = 4  # the sum of that excess which widens the filters
    jump_widening: float = 1.8  # variance after a jump, over what would explain it
    jump_range: float = 0.28  # the widest probe then, in the distance that would explain it
    jump_reach: float = 0.08  # widths: the longest step then
    jump_noise: float = 0.003  # the least noise then, as a share of the jump
    own_jump: float = 0.03  # share of a jump that steps must have been worth to be suspected of it
    patience: float = 3.5  # sd by which the level may worsen before the last good is read
    patience_growth: float = 2.3  # factor on that if it was no better
    max_patience: float = 9  # the largest product of those
    patience_decay: float = 0.001  # rate
    good_leak: float = 0.003  # spreads per probe by which the last good cost is let go
    retreat_gate: float = 2.4  # sd by which the last good setting must be better
    retreat_share: float = 0.44  # and the share of the decline that it must make good

    # Limits on monitors (guard.pyx).
    pressed_cost: float = 4.5  # sd by which the widest probe at a limit changes the cost or monitor
    damping_length: float = 0.2  # widths: the longest step where the cost has no curvature
    least_standoff: float = 0.15  # from a limit, in the most that a probe changes its monitor
    most_standoff: float = 1.5  # the same
    standoff_growth: float = 1.3  # factor after a probe that had too little room
    standoff_decay: float = 0.05  # rate, after one that had enough

    # A lagging sensor (lag.pxd).
    trough_gate: float = 2.5  # errors of a negative curvature that call for a test
    check_gate: float = 5  # sd of a trial's effect that call for a check of the climb
    lag_gate: float = 4  # sd of a change after the knobs have stopped
    lag_share: float = 0.45  # and its share of the changes before

    # A lost signal (recovery.pxd).
    n_silent: int = 3  # readings without effect, beyond two surveys for each direction
    first_silence: float = 4  # factor on that, when there is reason to expect a signal
    search_floor: float = 0.012  # widths, over the number of knobs: the least unit of the search
    search_radius: float = 0.45  # survey amplitudes, over the number of knobs
    search_exponent: float = 1.3  # of the readings, by which its volume grows
    search_doubling: float = 170  # readings in which its radius doubles at least
    contrast_allowance: float = 0.9  # wins of the setting, net, that a round must exceed
    contrast_gate: float = 16  # the sum of that excess which shows a signal
