# The fields of tuning.py, which has their values and units.

cdef struct Tuning:
    double spread_rate, quick_rate, slow_rate

    double population, orthogonal, draw_uses, mean_rate, radius_rate, path_rate, annealing
    double max_radius, start_radius, spread_quantile, slope_steps, patience
    double recall_gap, recall_shrink, near, merge_shifts

    double max_misfit, still_misfit, longest_leap, leap_shrink, curvature_rate

    double luck, surprise, outlier, hidden_spread, hidden_slowing, least_spread
    double least_spread_relief, noise_growth

    double first_shift, max_shift_growth, blur_share, velocity_rate, still_periods, widening
    double fresh_start_ratio, shape_forgetting, first_spread

    double optimism, stale_optimism, margin, shortest_period, noise_margin, visit_age, climbed
    double climbing_gap, climbing_share, polishing_share, early_climbs, least_spare_share
    double spare_share, still_spare_share, polished_spare_share, polished_radius

    double roughness_step, rugged, rugged_shape_rate, quick_scouts, max_swept_dim, sweep_until
    double max_sweeps, sweep_room, sweep_wait, probe, line_size, line_reach, rank_offset
    double split_offset, travel_share, sweep_shrink

    double survey_size, least_survey_size, least_surprise, scout_mean_rate, wide_radius
    double min_scout_radius, max_scout_radius, find_rate, crowding, trespass, arrival, small_reach
    double scout_life, large_scout_wait, large_scout_arrival, small_scout_share

    double look_steps, quiet_look, due_jitters, exposure, find_exposure, exact_looks, noisy_looks
    double full_baseline, odd_sample, quiet_repeats, alarm
