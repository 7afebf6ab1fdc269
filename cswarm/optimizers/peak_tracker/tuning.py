"""PeakTracker's constants. None has the units of x or of f.

benchmarks/tune_peak_tracker.py searches them. The units are:

widths       lengths, as shares of the box's width along each axis
shifts       lengths, in the learned distance that a peak moves at a change
territories  lengths, in the distance within which two peaks would seldom lie by chance
spreads      costs, in the gap from a cloud's best sample to its lower third
jumps        costs, in the usual change of the cost at the leader's centre
sd           costs, in standard deviations of the noise
reach        a cloud's radius times sqrt(d): how far its samples lie from its centre
steps        times, in steps of a cloud (the samples of one generation)
periods      times, in the learned time between changes
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The weight of the newest value in a running mean.
    spread_rate: float = 0.6  # of a cloud's spread
    quick_rate: float = 0.16  # of what belongs to one peak, and of the shift
    slow_rate: float = 0.05  # of what holds for the whole landscape

    # One step of a cloud. A "factor" multiplies the value that CMA-ES would use.
    population: float = 1.15  # factor on 4 + 3 ln d samples
    orthogonal: float = 1  # 1 or 0: whether the pairs of a step are orthogonal
    draw_uses: float = 8  # steps of a scout that share their draws, with the axes flipped
    mean_rate: float = 1.65  # factor on the move of the centre
    radius_rate: float = 1.4  # factor on the change of the radius
    path_rate: float = 1.2  # factor on the rate of the evolution path
    annealing: float = 0.42  # loss of log radius in d steps, on a landscape that changes
    max_radius: float = 0.3  # widths
    start_radius: float = 0.05  # widths, around the best of the user's points
    spread_quantile: float = 0.35  # share of the samples that a spread spans
    slope_steps: float = 2  # steps after a change that measure a cloud's slope
    patience: float = 20  # steps for each axis, and for two more, after which a cloud gives up
    recall_gap: float = 10  # spreads behind its best point at which a cloud goes back to it
    recall_shrink: float = 0.3  # ratio of the radii of two returns in a row
    near: float = 3  # reaches within which a point is a cloud's own
    merge_shifts: float = 3.1  # shifts between two clouds that are on one peak

    # A step that fits a bowl.
    max_misfit: float = 0.8  # sqrt(d) times the deviation of the curvatures, over their mean
    still_misfit: float = 0.3  # share of that on a still landscape
    longest_leap: float = 4  # radii on each axis
    leap_shrink: float = 0.42  # ratio of the radii after and before a leap, at least
    curvature_rate: float = 0.32  # loss of length along a pair that curves twice the mean

    # Under noise.
    luck: float = 1.8  # sd by which an estimate may flatter a cloud
    surprise: float = 5  # sd: a sample this far from the estimate shows a real change
    outlier: float = 8  # sd, or spreads without noise: a larger difference may be a false reading
    hidden_spread: float = 2.4  # sd: a smaller spread hides the slope. Noise alone gives 1.1
    hidden_slowing: float = 0.14  # for each hidden step, the growth of a move's divisor
    least_spread: float = 1.95  # sd: with a smaller spread the radius grows
    least_spread_relief: float = 0.8  # sd less after a long average
    noise_growth: float = 0.02  # gain of log radius in a step then

    # Learning what changes are like, and responding to one.
    first_shift: float = 0.01  # widths
    max_shift_growth: float = 3  # shifts that one measured move may count for
    blur_share: float = 0.5  # share of a cloud's squared reach that is taken off its move
    velocity_rate: float = 0.27  # weight of a peak's last move in its velocity
    still_periods: float = 4  # periods without a change after which a landscape is still
    widening: float = 1.2  # shifts that a cloud reaches after a change
    fresh_start_ratio: float = 2  # ratio of radii above which it forgets its path
    shape_forgetting: float = 0.13  # share of its shape that it loses
    first_spread: float = 3.8  # spreads that it is credited with

    # Which cloud steps.
    optimism: float = 0.9  # spreads that a cloud is expected to gain
    stale_optimism: float = 3  # jumps that a peak may have gained unseen
    margin: float = 37  # evaluations: a gain must repay this many at the cost of a shift
    shortest_period: float = 200  # evaluations that the margin counts on at least
    noise_margin: float = 0.1  # sd more
    visit_age: float = 10  # evaluations for each peak, after which all peaks are visited
    climbed: float = 0.07  # share of its largest spread at which a cloud has finished its climb
    climbing_gap: float = 4.5  # jumps behind the leader at which a cloud's claim to climb halves
    climbing_share: float = 0.38  # share of the spare steps
    polishing_share: float = 0.12  # share of the spare steps, once surveys find nothing
    early_climbs: float = 0.027  # periods that climbs may take first, after a change
    least_spare_share: float = 0.0085  # share of the steps that are spared while peaks need them
    spare_share: float = 0.3  # share more, if every survey finds a peak
    still_spare_share: float = 0.18  # share on a still landscape
    polished_spare_share: float = 0.6  # the same among many peaks, once the leader is polished
    polished_radius: float = 0.0013  # widths; also the least of a cloud that sweeps or is new

    # Rugged ground.
    roughness_step: float = 0.025  # share of the way between two random points
    rugged: float = 0.53  # roughness above which the ground is rugged. Cones give 0.1, ripples 0.7
    rugged_shape_rate: float = 0.17  # factor on the shape's rates, if the landscape changes
    quick_scouts: float = 10  # the first surveys, whose scouts are wide and do not sweep
    max_swept_dim: float = 50  # axes: with more, the curvature takes too many evaluations
    sweep_until: float = 0.0055  # widths: the radius at which a scout has been swept enough
    max_sweeps: float = 9  # of a scout
    sweep_room: float = 2  # sweeps that must fit in a landscape
    sweep_wait: float = 1.6  # sweeps' worth of steps after which a peak gets one
    probe: float = 3.8e-7  # widths, of a finite difference
    line_size: float = 19  # points
    line_reach: float = 8  # radii from the best point to a line's first two
    rank_offset: float = 1.2  # ranks: with more, a line's points spread more evenly
    split_offset: float = 2.7  # ranks: with more, a gap is split nearer to its middle
    travel_share: float = 0.3  # share of a sweep's travel that the cloud then reaches
    sweep_shrink: float = 0.4  # ratio of the radii after and before a sweep, at least

    # Scouts.
    survey_size: float = 14  # points for each axis, at most, from which a scout's start is chosen
    least_survey_size: float = 18  # points at first, and while peaks need steps
    least_surprise: float = 0.015  # share of the known slopes by which a scout's start beats them
    scout_mean_rate: float = 3.1  # factor on the move of the centre
    wide_radius: float = 0.22  # widths, of the first scout and of large ones
    min_scout_radius: float = 0.047  # widths
    max_scout_radius: float = 0.16  # widths
    find_rate: float = 0.02  # share of the record of finds that a survey wipes out
    crowding: float = 0.06  # share of the box that the territories of all known peaks fill
    trespass: float = 0.64  # territories from a better peak at which a scout is dropped
    arrival: float = 0.27  # territories: a scout that reaches less has found something
    small_reach: float = 0.042  # widths: a cloud that reaches further is on no one peak yet
    scout_life: float = 30  # steps for each axis, and for two more
    large_scout_wait: float = 800  # evaluations for each axis without a change
    large_scout_arrival: float = 0.1  # share of `arrival`
    small_scout_share: float = 0.5  # evaluations of small scouts for each of a large one

    # Watching for changes and noise.
    look_steps: float = 1.5  # steps between looks
    quiet_look: float = 300  # evaluations between looks while no change is likely
    due_jitters: float = 2.5  # jitters around the expected time in which a change is likely
    exposure: float = 7  # jumps that the points between two looks may trail the leader in all
    find_exposure: float = 10  # points more at no depth, if every survey finds a peak
    exact_looks: float = 8  # looks after which a watch point moves
    noisy_looks: float = 64  # the same under noise, where its baseline costs more
    full_baseline: float = 24  # samples
    odd_sample: float = 3.2  # sd from the baseline that call for a test
    quiet_repeats: float = 400  # equal repeats in a row that end noise, for each spell of it
    alarm: float = 3.7  # normal deviations at which the test reports a change
