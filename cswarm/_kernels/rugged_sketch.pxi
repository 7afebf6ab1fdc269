# The sketch of rugged peaks. It is good to a few percent, which rules out nearly every peak but the
# winner.
#
# For the competition's ranges, the true drop below a peak's top is 0.96 to 1.01 times the sketch's,
# give or take a slack for rounding: the logarithm and the sines cost 0.7% either way, and the power
# of two is up to 3% high.


cdef double NEAR_TOP = 6  # further out, cones seldom rule out enough


cdef inline floats rugged_drops(const Cursor* cursor, const Sketch* sketch, const float* rows,
                                int64_t dim) noexcept nogil:
    cdef const float* rates = rows + RUGGED_RATES * TILE
    cdef float* offsets = sketch.axes[0]
    cdef float* ripples = sketch.axes[1]
    cdef floats y, logarithm, total = single(0)
    cdef int64_t i
    turn_offsets(cursor, sketch, dim, offsets)
    for i in range(dim):
        y = row_of(offsets, i)
        store_floats(ripples + i * TILE, rough_log2(y * y))
    for i in range(dim):
        y, logarithm = row_of(offsets, i), row_of(ripples, i)
        store_floats(ripples + i * TILE,
                     rough_sine(logarithm * by_sign(y, row_of(rates, 0), row_of(rates, 2)))
                     + rough_sine(logarithm * by_sign(y, row_of(rates, 1), row_of(rates, 3))))
    for i in range(dim):
        y = row_of(offsets, i)
        total = fused(row_of(rows, RUGGED_WIDTHS + i) * (y * y),
                      minus_rough_exp2(row_of(ripples, i), row_of(rows, RUGGED_DEPTH)), total)
    return sqrt_floats(single(0) - total)


cdef inline bint cones_reach(const Cursor* cursor, const Sketch* sketch, const float* rows,
                             double level, int64_t dim) noexcept nogil:
    cdef floats gap, total = single(0)
    cdef floats lead = max_floats(row_of(rows, RUGGED_HEIGHT) - single(level), single(0))
    cdef int64_t j
    for j in range(dim):
        gap = offset_of(cursor, sketch, j)
        total = fused(gap, gap, total)
    return below_flags(row_of(rows, RUGGED_SLOPE) * total, lead * lead) != 0


cdef inline int64_t sketch_cones(const RuggedPeaks* peaks, const double* points, int64_t n,
                                 int64_t dim, int64_t stride) noexcept nogil:
    """If the points lie together near a top, return its peak, and fill in one row of ceilings for
    them all, from the cones that the peaks do not rise above. Or else return -1."""
    cdef const Sketch* sketch = &peaks.sketch
    cdef const float* column
    cdef floats gap, total, distance
    cdef double reach = 0, squared
    cdef int64_t k, j, first = 0, nearest = -1
    cdef int flags
    for k in range(n - 1, 0, -1):
        squared = 0
        for j in range(dim):
            squared += (points[k * stride + j] - points[j]) * (points[k * stride + j] - points[j])
        if not squared < NEAR_TOP * NEAR_TOP:
            return -1
        reach = max(reach, squared)
    # Near a top the coordinates are small, and their rounding is far less than the addition.
    reach = math.sqrt(reach) + 0.01 * dim
    while first < peaks.n_peaks and peaks.sketched:
        column, total = column_of(sketch, first), single(0)
        for j in range(dim):
            gap = single(points[j]) - row_of(column, j)
            total = fused(gap, gap, total)
        flags = below_flags(total, single(NEAR_TOP * NEAR_TOP))
        if flags and nearest < 0 and first + lowest_flag(flags) < peaks.n_peaks:
            nearest = first + lowest_flag(flags)
        column = own_rows(<float*>column, dim)
        distance = max_floats(sqrt_floats(total) - single(reach), single(0))
        store_floats(sketch.ceilings + first, row_of(column, RUGGED_HEIGHT) + single(0.001)
                     - sqrt_floats(row_of(column, RUGGED_SLOPE)) * distance)
        first += FLOAT_WIDTH
    return nearest


cdef inline double farthest_coordinate(const double* points, int64_t count) noexcept nogil:
    cdef vec[GROUPS] reach
    cdef int64_t block, group
    fill_block(reach, 50.0)
    for block in range(count >> 3):
        for group in range(GROUPS):
            reach[group] = vmax(vabs(load(points + block * BLOCK + group * WIDTH)), reach[group])
    return block_max(reach)


cdef inline void sketch_rugged(const RuggedPeaks* peaks, const double* points, int64_t n,
                               double* levels, int64_t dim, int64_t stride) noexcept nogil:
    """Fill in the ceilings, and for each point a level that its winner's ceiling exceeds."""
    cdef const Sketch* sketch = &peaks.sketch
    cdef const float* rows
    cdef floats heights, drops
    cdef Cursor cursor
    cdef double reach = farthest_coordinate(points, n * stride)
    # The error of `turn_offsets` on all axes, times a drop's slope, which is at most 2,600; once
    # for a ceiling and once for a floor.
    cdef double slack = 3.2e-4 * dim * (100 + (dim + 3) * (reach + 50))
    cdef int64_t k
    if not (peaks.sketched and reach < 1e6):
        memset(sketch.ceilings, 0, n * whole_tiles(peaks.n_peaks) * sizeof(float))
        for k in range(n):
            levels[k] = -1
        return
    start_cursor(&cursor, sketch, points, n, dim, stride)
    while cursor.first < peaks.n_peaks:
        rows = own_rows(column_of(sketch, cursor.first), dim)
        heights, drops = row_of(rows, RUGGED_HEIGHT), single(math.INFINITY)
        # After many peaks, the best so far is hard to beat.
        if cursor.first < 128 or cursor.paired or cones_reach(
                &cursor, sketch, rows, top_score(sketch, cursor.k) - slack, dim):
            drops = rugged_drops(&cursor, sketch, rows, dim)
        step_cursor(&cursor, sketch, fused(single(-0.96), drops, heights),
                    fused(single(-1.01), drops, heights))
    for k in range(n):
        levels[k] = top_score(sketch, k) - slack
