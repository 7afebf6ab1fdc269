# The landscape of Generalized Moving Peaks.
#
# Each point is tried on the peaks that the sketch does not rule out. Points that lie together near
# a top need no sketch. The costly ripples are queued, axis after axis with no padding, and worked
# off in short loops.


cdef int64_t SKETCHED_PER_JOB = 4  # peaks that can be sketched in the time of one exact value


cdef inline void work_off(const RuggedPeaks* peaks, int64_t n_queued, double* out,
                          int64_t dim) noexcept nogil:
    cdef RippleQueue queue = peaks.queue
    cdef int64_t job, axis, i, end = n_queued * dim
    cdef vec logarithm
    cdef double total
    # The last vector overhangs the queue; stale numbers there could turn slow.
    store(queue.sizes + end, splat(1.0))
    store(queue.terms + end, splat(0.0))
    store(queue.depths + end, splat(0.0))
    for i in range(n_vectors(end)):
        store(queue.sizes + i * WIDTH, vlog2(load(queue.sizes + i * WIDTH)))
    for i in range(n_vectors(end)):
        logarithm = load(queue.sizes + i * WIDTH)
        store(queue.depths + i * WIDTH, load(queue.depths + i * WIDTH) * (
            bare_sine(load(queue.first_rates + i * WIDTH) * logarithm)
            + bare_sine(load(queue.second_rates + i * WIDTH) * logarithm)))
    for i in range(n_vectors(end)):
        store(queue.terms + i * WIDTH, load(queue.terms + i * WIDTH) * vexp2(
            vmin(splat(1000.0), vmax(splat(-1000.0), load(queue.depths + i * WIDTH)))))
    for job in range(n_queued):
        total = queue.terms[job * dim]
        for axis in range(1, dim):
            total += queue.terms[job * dim + axis]
        out[queue.owners[job]] = max(out[queue.owners[job]], queue.heights[job] - math.sqrt(total))


cdef inline void enqueue(const RuggedPeaks* peaks, int64_t job, int64_t peak, const double* point,
                         int64_t owner, int64_t dim, int64_t stride) noexcept nogil:
    cdef const double* rates = peaks.rates + 4 * peak
    cdef vec y, depth = splat(peaks.tau[peak] * (2 * math.M_LOG2E * sine_gain()))
    cdef int64_t group, j, at
    for group in range(n_vectors(dim)):
        j = group * WIDTH
        at = job * dim + j
        y = turned(point, dim, stride, peaks.centers + peak * stride,
                   peaks.rotations + peak * dim * stride + j)
        store(peaks.queue.terms + at, load(peaks.widths + peak * stride + j) * (y * y))
        # Where the floor acts, y squares to nothing whatever its ripple.
        store(peaks.queue.sizes + at, vmax(vabs(y), splat(1e-300)))
        store(peaks.queue.first_rates + at, by_side(y, splat(rates[0]), splat(rates[2])))
        store(peaks.queue.second_rates + at, by_side(y, splat(rates[1]), splat(rates[3])))
        store(peaks.queue.depths + at, depth)
    peaks.queue.heights[job] = peaks.heights[peak]
    peaks.queue.owners[job] = owner


cdef inline void try_peak(const RuggedPeaks* peaks, int64_t peak, const double* points, int64_t n,
                          double* out, int64_t dim, int64_t stride) noexcept nogil:
    cdef int64_t k
    for k in range(n):
        enqueue(peaks, k, peak, points + k * stride, k, dim, stride)
    work_off_queue(peaks, n, out)


cdef inline bint settle_near_top(const RuggedPeaks* peaks, const double* points, int64_t n,
                                 double* out, int64_t* tried, int64_t dim,
                                 int64_t stride) noexcept nogil:
    """Try the nearest peak, and then the others whose cones rise above it, if those are few."""
    cdef int64_t k, peak, n_left = 0
    cdef const float* ceilings = peaks.sketch.ceilings
    cdef double level = math.INFINITY
    tried[0] = sketch_cones(peaks, points, n, dim, stride)
    if tried[0] < 0:
        return False
    try_peak(peaks, tried[0], points, n, out, dim, stride)
    peaks.sketch.ceilings[tried[0]] = -math.INFINITY
    for k in range(n):
        level = min(level, out[k])
    for peak in range(peaks.n_peaks):
        n_left += ceilings[peak] > level
    if n_left * SKETCHED_PER_JOB > peaks.n_peaks:
        return False
    for peak in range(peaks.n_peaks if n_left else 0):
        if ceilings[peak] > level:
            try_peak(peaks, peak, points, n, out, dim, stride)
    return True


cdef inline void rugged_chunk(const RuggedPeaks* shared, const double* points, int64_t n,
                              double* out, int64_t dim, int64_t stride) noexcept nogil:
    cdef RuggedPeaks peaks = shared[0]
    cdef double[<int>N_SKETCHED] levels
    cdef int64_t k, first, peak, tried, n_queued = 0
    cdef uint64_t contenders
    for k in range(n):
        out[k] = -math.INFINITY
    if settle_near_top(shared, points, n, out, &tried, dim, stride):
        return
    sketch_rugged(&peaks, points, n, levels, dim, stride)
    for k in range(n):
        first = 0
        while first < peaks.n_peaks:
            contenders = columns_above(&peaks.sketch, k, first, levels[k])
            while contenders:
                peak = first + lowest_flag(contenders)
                contenders &= contenders - 1
                if peak == tried:
                    continue
                enqueue(&peaks, n_queued, peak, points + k * stride, k, dim, stride)
                n_queued += 1
                if n_queued == N_QUEUED:
                    work_off_queue(shared, n_queued, out)
                    n_queued = 0
            first += 64
    work_off_queue(shared, n_queued, out)


cdef void work_off_queue(const RuggedPeaks* peaks, int64_t n_queued, double* out) noexcept nogil:
    if peaks.dim == 5:
        work_off(peaks, n_queued, out, 5)
    else:
        work_off(peaks, n_queued, out, peaks.dim)


cdef void rugged_peaks(void* shared, const double* points, int64_t n, double* out) noexcept nogil:
    cdef const RuggedPeaks* peaks = <RuggedPeaks*>shared
    cdef int64_t count, done = 0
    while done < n:
        count = min(<int64_t>N_SKETCHED, n - done)
        if peaks.dim == 5:
            rugged_chunk(peaks, points + done * BLOCK, count, out + done, 5, BLOCK)
        else:
            rugged_chunk(peaks, points + done * peaks.stride, count, out + done, peaks.dim,
                         peaks.stride)
        done += count


kernels.rugged_peaks = rugged_peaks
