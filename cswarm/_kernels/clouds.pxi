# PeakTracker's Gaussian clouds: drawing samples, ranking them, and learning from the ranks.


cdef inline double dot(const double* a, const double* b, int64_t stride) noexcept nogil:
    cdef vec[GROUPS] total
    cdef int64_t block, group, j
    for group in range(GROUPS):
        total[group] = load(a + group * WIDTH) * load(b + group * WIDTH)
    for block in range(1, stride >> 3):
        for group in range(GROUPS):
            j = block * BLOCK + group * WIDTH
            total[group] = total[group] + load(a + j) * load(b + j)
    return block_sum(total)


cdef inline void scale_row(double* row, double factor, int64_t stride) noexcept nogil:
    cdef int64_t i
    for i in range((stride >> 3) * GROUPS):
        store(row + i * WIDTH, factor * load(row + i * WIDTH))


cdef inline vec weighted(const double* rows, const double* weights, int64_t n,
                         int64_t stride) noexcept nogil:
    """One vector of the weighted sum of `n` rows."""
    cdef vec total = splat(0.0)
    cdef int64_t k
    for k in range(n):
        total = total + weights[k] * load(rows + k * stride)
    return total


cdef inline void draw_normals(Sampling* s, int64_t stride) noexcept nogil:
    cdef const double* normals
    cdef double* z
    cdef int64_t pair, block, group, j
    for pair in range(s.n_pairs):
        z = s.draws + pair * stride
        for block in range(stride >> 3):
            normals = take_normals(s.stream, min(<int64_t>BLOCK, s.box.dim - block * BLOCK))
            for group in range(GROUPS):
                j = block * BLOCK + group * WIDTH
                store(z + j, load(normals + group * WIDTH) * load(s.free + j))
        s.squared_lengths[pair] = dot(z, z, stride)


cdef inline void orthogonalize(Sampling* s, int64_t stride) noexcept nogil:
    """Gram and Schmidt, on as many draws at a time as there are axes. Each keeps its length."""
    cdef double[MAX_CLOUD_SIZE >> 1] shares, inverse, restore
    cdef double* z
    cdef double left
    cdef int64_t pair, other, i, first = 0
    for pair in range(s.n_pairs):
        if pair - first == s.box.n_free:
            first = pair
        z = s.draws + pair * stride
        for other in range(first, pair):
            shares[other] = dot(z, s.draws + other * stride, stride) * inverse[other]
        for i in range((stride >> 3) * GROUPS):
            store(z + i * WIDTH, load(z + i * WIDTH) - weighted(
                s.draws + first * stride + i * WIDTH, shares + first, pair - first, stride))
        left = dot(z, z, stride)
        inverse[pair] = 1 / left if left > 0 else 0
        restore[pair] = math.sqrt(s.squared_lengths[pair] * inverse[pair])
    for pair in range(s.n_pairs):
        scale_row(s.draws + pair * stride, restore[pair], stride)


cdef inline void flip_axes(Sampling* s, int64_t stride) noexcept nogil:
    cdef const double* normals
    cdef double* z = s.draws
    cdef bits signs
    cdef int64_t pair, block, group, j, n_pairs = s.n_pairs
    for block in range(stride >> 3):
        normals = take_normals(s.stream, min(<int64_t>BLOCK, s.box.dim - block * BLOCK))
        for group in range(GROUPS):
            signs = (as_bits(load(normals + group * WIDTH)) >> 63) << 63
            for pair in range(n_pairs):
                j = pair * stride + block * BLOCK + group * WIDTH
                store(z + j, as_vec(as_bits(load(z + j)) ^ signs))


cdef inline void combine_rows(const double* rows, const double* weights, int64_t n, int64_t stride,
                              double* out) noexcept nogil:
    """The whole weighted sum. Four vectors at a time hide the latency of each one's additions."""
    cdef vec[4] totals
    cdef int64_t i, k, j = 0
    while j + 4 * WIDTH <= stride:
        for i in range(4):
            totals[i] = splat(0.0)
        for k in range(n):
            for i in range(4):
                totals[i] = totals[i] + weights[k] * load(rows + k * stride + j + i * WIDTH)
        for i in range(4):
            store(out + j + i * WIDTH, totals[i])
        j += 4 * WIDTH
    while j < stride:
        store(out + j, weighted(rows + j, weights, n, stride))
        j += WIDTH


cdef inline void apply_shape(const Sampling* s, const double* shape, const double* z,
                             int64_t stride, double* out) noexcept nogil:
    cdef int64_t i
    if shape == NULL:
        copy_row(out, z, stride)
    elif s.diagonal:
        for i in range((stride >> 3) * GROUPS):
            store(out + i * WIDTH, load(shape + i * WIDTH) * load(z + i * WIDTH))
    else:
        combine_rows(shape, z, s.box.dim, stride, out)


cdef inline bint place_pairs(Sampling* s, const double* center, double radius, const double* shape,
                             double* points, int64_t stride) noexcept nogil:
    cdef const double* steps = s.steps
    cdef vec step, middle, lower, upper, width, longest
    cdef mask inside = every_lane()
    cdef int64_t pair, i, j, n_pairs = s.n_pairs
    for pair in range(n_pairs):
        apply_shape(s, shape, s.draws + pair * stride, stride, s.steps + pair * stride)
    for i in range((stride >> 3) * GROUPS):
        j = i * WIDTH
        middle, longest = load(center + j), splat(0.0)
        lower, upper, width = load(s.box.lower + j), load(s.box.upper + j), load(s.box.width + j)
        for pair in range(n_pairs):
            step = radius * load(steps + pair * stride + j)
            longest = vmax(vabs(step), longest)
            store(points + 2 * pair * stride + j,
                  vmin(vmax(lower + (middle + step) * width, lower), upper))
            store(points + (2 * pair + 1) * stride + j,
                  vmin(vmax(lower + (middle - step) * width, lower), upper))
        inside = still_within(inside, longest, middle, 1.0 - longest)
    return not all_lanes(inside)


cdef inline void measure_excess(Sampling* s, const double* center, double radius,
                                int64_t stride) noexcept nogil:
    cdef vec[GROUPS] total
    cdef vec unit
    cdef int64_t k, block, group, j
    for k in range(2 * s.n_pairs):
        fill_block(total, 0.0)
        for block in range(stride >> 3):
            for group in range(GROUPS):
                j = block * BLOCK + group * WIDTH
                unit = load(center + j) + radius * load(s.steps + (k >> 1) * stride + j)
                unit = unit - vmin(vmax(unit, splat(0.0)), splat(1.0))
                total[group] = total[group] + unit * unit
        s.excess[k] = block_sum(total)
        radius = -radius


cdef inline bint sample_rows(Sampling* s, const double* center, double radius, const double* shape,
                             double* points, int64_t stride) noexcept nogil:
    """The last step's draws serve again with their axes flipped at random, which is far cheaper
    than new ones. The caller asks for new ones by clearing their squared lengths."""
    if s.squared_lengths[s.n_pairs - 1] > 0:
        flip_axes(s, stride)
    else:
        draw_normals(s, stride)
        if s.orthogonal:
            orthogonalize(s, stride)
    if not place_pairs(s, center, radius, shape, points, stride):
        return False
    measure_excess(s, center, radius, stride)
    return True


cdef bint sample_cloud(Sampling* s, const double* center, double radius, const double* shape,
                       double* points) noexcept nogil:
    if s.box.stride == BLOCK:
        return sample_rows(s, center, radius, shape, points, BLOCK)
    return sample_rows(s, center, radius, shape, points, s.box.stride)


cdef inline void count_lower(const double* costs, int64_t n, double sign,
                             double* counts) noexcept nogil:
    cdef vec[GROUPS] own
    cdef bits[GROUPS] lower
    cdef vec other, minus_one = as_vec(splat_bits(0xFFFFFFFFFFFFFFFFULL))  # as an integer
    cdef int64_t block, group, k
    for block in range((n + BLOCK - 1) >> 3):
        for group in range(GROUPS):
            own[group] = sign * load(costs + block * BLOCK + group * WIDTH)
            lower[group] = splat_bits(0)
        for k in range(n):
            other = splat(sign * costs[k])
            for group in range(GROUPS):
                lower[group] = lower[group] - as_bits(keep(less(other, own[group]), minus_one))
        for group in range(GROUPS):
            store(counts + block * BLOCK + group * WIDTH, from_integer(lower[group]))


cdef void rank(const double* costs, int64_t n, double* ranks) noexcept nogil:
    """From 0 for the lowest; equal costs share their mean rank. Both arrays are padded."""
    cdef double[MAX_CLOUD_SIZE] higher
    cdef int64_t k, total = 0
    count_lower(costs, n, 1, ranks)
    for k in range(n):
        total += <int64_t>ranks[k]
    if 2 * total < n * (n - 1):  # some are equal
        count_lower(costs, n, -1, higher)
        for k in range(n):
            ranks[k] = 0.5 * (n - 1 + ranks[k] - higher[k])


cdef double move_cloud(const Sampling* s, const double* weights, double reach, double fading,
                       double gain, double* center, double* path) noexcept nogil:
    cdef int64_t i, j, stride = s.box.stride
    for i in range((stride >> 3) * GROUPS):
        j = i * WIDTH
        store(center + j,
              load(center + j) + reach * weighted(s.steps + j, weights, s.n_pairs, stride))
        store(path + j,
              fading * load(path + j) + gain * weighted(s.draws + j, weights, s.n_pairs, stride))
    return dot(path, path, stride)


cdef double reshape_cloud(const Sampling* s, const double* weights, const double* path,
                          double path_rate, double* shape) noexcept nogil:
    """A <- A (I + path_rate (p p' - I) + sum_k weights_k z_k z_k'), scaled to its former size.

    This is Beyer and Sendhoff's update, which needs no decomposition. Returns the scale removed.
    """
    cdef double[MAX_CLOUD_SIZE >> 1] shares
    cdef vec change, z
    cdef double* column
    cdef double size
    cdef int64_t i, j, axis, pair, stride = s.box.stride, n_vectors = (stride >> 3) * GROUPS
    cdef int64_t count = stride if s.diagonal else s.box.dim * stride
    if s.diagonal:
        for i in range(n_vectors):
            j = i * WIDTH
            change = (1 - path_rate) + path_rate * load(path + j) * load(path + j)
            for pair in range(s.n_pairs):
                z = load(s.draws + pair * stride + j)
                change = change + weights[pair] * z * z
            store(shape + j, load(shape + j) * change)
    else:
        combine_rows(shape, path, s.box.dim, stride, s.scratch)
        scale_row(s.scratch, path_rate, stride)
        for axis in range(s.box.dim):
            column = shape + axis * stride
            for pair in range(s.n_pairs):
                shares[pair] = weights[pair] * s.draws[pair * stride + axis]
            combine_rows(s.steps, shares, s.n_pairs, stride, s.scratch + stride)
            for i in range(n_vectors):
                j = i * WIDTH
                store(column + j, (1 - path_rate) * load(column + j)
                      + path[axis] * load(s.scratch + j) + load(s.scratch + stride + j))
    size = math.sqrt(dot(shape, shape, count) / s.box.n_free)
    if not size > 0:
        return 1
    scale_row(shape, 1 / size, count)
    return size


cdef inline vec inverse_root(vec x) noexcept nogil:
    """Within 0.2%, by one step of Newton's method. A root and a division take far longer."""
    cdef vec guess = as_vec(splat_bits(0x5FE6EB50C7B537A9ULL) - (as_bits(x) >> 1))
    return guess * (1.5 - (0.5 * x) * (guess * guess))


cdef inline double explain_in(const double* top, double top_cost, double steepness,
                              const double* columns, int64_t dim, const double* costs, int64_t n,
                              double* shares) noexcept nogil:
    """Raise `steepness` to the steepest slope from a peak's top to a point, and return it. Raise
    each point's share to its slope over that. The columns are padded with NaN."""
    cdef double[MAX_CLOUD_SIZE] slopes
    cdef vec[GROUPS] steepest
    cdef vec gap, squares, slope, infinity = splat(math.INFINITY)
    cdef int64_t axis, block, group, j, n_blocks = (n + BLOCK - 1) >> 3
    # Two short loops overlap their iterations better than one long one.
    for j in range(n_blocks * GROUPS):
        gap = load(columns + j * WIDTH) - top[0]
        squares = gap * gap
        for axis in range(1, dim):
            gap = load(columns + axis * n_blocks * BLOCK + j * WIDTH) - top[axis]
            squares = squares + gap * gap
        store(slopes + j * WIDTH, squares)
    fill_block(steepest, 0.0)
    for block in range(n_blocks):
        for group in range(GROUPS):
            j = block * BLOCK + group * WIDTH
            slope = (load(costs + j) - top_cost) * inverse_root(load(slopes + j))
            steepest[group] = vmax(keep(less(slope, infinity), slope), steepest[group])
            store(slopes + j, vmin(slope, infinity))
    cdef double seen = block_max(steepest)
    steepness = max(seen, min(steepness, 1000 * seen or steepness))  # a penalty is soon forgotten
    if 1e-300 < steepness < math.INFINITY:
        for j in range(n_blocks * GROUPS):
            store(shares + j * WIDTH,
                  vmax(load(slopes + j * WIDTH) * (1 / steepness), load(shares + j * WIDTH)))
    return steepness


cdef double explain(const double* top, double top_cost, double steepness, const double* columns,
                    int64_t dim, const double* costs, int64_t n, double* shares) noexcept nogil:
    cdef double[5] own  # which no store can alias, so that it stays in registers
    if dim == 5:  # the benchmarks' standard, and worth an unrolled loop
        memcpy(own, top, sizeof(own))
        return explain_in(own, top_cost, steepness, columns, 5, costs, n, shares)
    return explain_in(top, top_cost, steepness, columns, dim, costs, n, shares)


kernels.clouds.sample_cloud = sample_cloud
kernels.clouds.rank = rank
kernels.clouds.move_cloud = move_cloud
kernels.clouds.reshape_cloud = reshape_cloud
kernels.clouds.explain = explain
