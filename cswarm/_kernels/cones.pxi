# The landscape of Moving Peaks. A vector spans several peaks, except in `highest_of_few`.


cdef enum:
    FEW_CONES = 40


cdef inline vec squared_gaps(const Cones* peaks, const double* point, int64_t column,
                             int64_t dim) noexcept nogil:
    cdef const double* centers = peaks.centers + column
    cdef vec gap = point[0] - load(centers)
    cdef vec total = gap * gap
    cdef int64_t axis
    for axis in range(1, dim):
        gap = point[axis] - load(centers + axis * peaks.n_columns)
        total = total + gap * gap
    return total


cdef inline vec cone_values(const Cones* peaks, const double* point, int64_t column,
                            int64_t dim) noexcept nogil:
    return load(peaks.heights + column) - load(peaks.widths + column) * vsqrt(
        squared_gaps(peaks, point, column, dim))


cdef inline void highest_cones(const Cones* shared, const double* points, int64_t n, double* out,
                               int64_t dim, bint rational) noexcept nogil:
    cdef Cones peaks = shared[0]
    cdef vec[GROUPS] best
    cdef vec value
    cdef int64_t k, column
    for k in range(n):
        fill_block(best, peaks.base_level)
        column = 0
        while column < peaks.n_peaks:
            if rational:
                value = load(peaks.heights + column) / (1.0 + load(peaks.widths + column)
                                                        * squared_gaps(&peaks, points, column, dim))
            else:
                value = cone_values(&peaks, points, column, dim)
            best[0] = vmax(value, best[0])
            column += WIDTH
        out[k] = block_max(best)
        points += peaks.stride


cdef inline void highest_of_few(const Cones* shared, const double* points,
                                double* out) noexcept nogil:
    """For a vector of points in five dimensions, which leaves no lane idle and nothing to fold."""
    cdef Cones peaks = shared[0]
    cdef vec[5] x
    cdef vec[<int>FEW_CONES] roots
    cdef vec gap, total, best = splat(peaks.base_level)
    cdef int64_t peak, axis
    for axis in range(5):
        x[axis] = load_spaced(points + axis, BLOCK)
    for peak in range(peaks.n_peaks):
        gap = x[0] - peaks.centers[peak]
        total = gap * gap
        for axis in range(1, 5):
            gap = x[axis] - peaks.centers[axis * peaks.n_columns + peak]
            total = total + gap * gap
        roots[peak] = vsqrt(total)
    for peak in range(peaks.n_peaks):
        best = vmax(peaks.heights[peak] - peaks.widths[peak] * roots[peak], best)
    store(out, best)


cdef inline void highest_of_many(const Cones* shared, const double* points, int64_t n, double* out,
                                 int64_t dim) noexcept nogil:
    """Take the slow square root only for the peaks that a rough one cannot rule out."""
    cdef Cones peaks = shared[0]
    cdef vec[GROUPS] best
    cdef vec height, drop, assured
    cdef int64_t k, column
    for k in range(n):
        fill_block(best, peaks.base_level)
        column = 0
        while column < peaks.n_peaks:
            # Halving the exponent gives 1 to 1.061 times the root.
            height = load(peaks.heights + column)
            drop = load(peaks.widths + column) * as_vec(
                (as_bits(squared_gaps(&peaks, points, column, dim)) >> 1)
                + splat_bits(0x1FF8000000000001ULL))
            best[0] = vmax(height - drop, best[0])
            store(peaks.scratch + column, height - 0.94 * drop)
            column += WIDTH
        assured = splat(block_max(best))
        column = 0
        while column < peaks.n_peaks:
            if any_lane(less(assured, load(peaks.scratch + column))):
                best[0] = vmax(cone_values(&peaks, points, column, dim), best[0])
            column += WIDTH
        out[k] = block_max(best)
        points += peaks.stride


cdef void cones(void* shared, const double* points, int64_t n, double* out) noexcept nogil:
    cdef const Cones* peaks = <Cones*>shared
    # Five dimensions are the standard, and worth unrolled loops.
    if peaks.rational:
        highest_cones(peaks, points, n, out, peaks.dim, True)
    elif peaks.n_peaks > FEW_CONES and peaks.dim == 5:
        highest_of_many(peaks, points, n, out, 5)
    elif peaks.dim == 5:
        while n >= WIDTH:
            highest_of_few(peaks, points, out)
            points, out, n = points + WIDTH * BLOCK, out + WIDTH, n - WIDTH
        highest_cones(peaks, points, n, out, 5, False)
    else:
        highest_cones(peaks, points, n, out, peaks.dim, False)


kernels.cones = cones
