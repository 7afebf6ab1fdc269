# The fields of tuning.py, which has their values and units.

cdef struct Tuning:
    double n_first_rests, n_rests, noise_doubt, settled_updates

    double first_amplitude, climb_gate, climb_growth, climb_reach, expansion, extrapolation
    double vertex_gain, inherited_move, inherited_step, max_inherited, climb_on, n_sure_lines
    double climb_again

    double fastest_drift, drift_spacing, slow_swerve, fast_swerve, residual_walk, stiff_drift
    double first_velocity, step_doubt, tails, noise_prior, noise_rate, own_forgetting
    double pooled_forgetting, own_weight, pooled_weight, brisk_prior, walk_prior, disagreement

    double dither, wall_dither, max_amplitude, reach, reach_growth, reach_decay, reach_return
    double surveyed_reach, max_reach, max_coasting, slope_gate, odd_widening, coarse_growth
    double floor_decay, flicker_gate, chain_cost, n_chained

    double need_rate, loss_rate, need_dither, need_weight, need_exponent

    double travel_rounds, travel_rate, usual_lead, lead_rate, lead_gate, heading_share
    double heading_error

    double survey_cost, survey_share, max_surveys, survey_rate, doubt_rate, shape_error
    double first_error, curvature_drift, curvature_gate, faint, sure, unsure_stiffness, steep_gate
    double faintest, responsive, lock_evidence, least_evidence, max_evidence, growth, wide
    double wide_growth, dark_growth, seen_growth, seen_shrinking, range, range_decay

    double cross_cost, payback, first_doubt, max_doubt, coupling_drift, shared_doubt
    double least_coupling, most_coupling

    double level_rate, spread_rate, level_gate, level_blur, strange_growth, n_strange, n_failed
    double baseline_rate, rise_allowance, rise_gate, jump_widening, jump_range, jump_reach
    double jump_noise, own_jump, patience, patience_growth, max_patience, patience_decay
    double good_leak, retreat_gate, retreat_share

    double pressed_cost, damping_length, least_standoff, most_standoff, standoff_growth
    double standoff_decay

    double trough_gate, check_gate, lag_gate, lag_share

    double n_silent, first_silence, search_floor, search_radius, search_exponent, search_doubling
    double contrast_allowance, contrast_gate
