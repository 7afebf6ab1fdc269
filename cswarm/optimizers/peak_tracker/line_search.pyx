"""Splits the gaps that are long and lie between good samples, as the STEP method does.

It goes by ranks, since a peak may have any profile.
"""

from cswarm._kernels.algebra cimport clamp
from cswarm._kernels.dispatch cimport kernels


cdef inline int64_t size_of(const Line* line) noexcept nogil:
    return <int64_t>clamp(line.size, 0, MAX_LINE_SIZE)


cdef void open_line(Line* line, double low, double high) noexcept nogil:
    line.size, line.places[0], line.places[1] = 0, low, high


cdef void add_sample(Line* line, double place, double cost) noexcept nogil:
    """With no branch on the places, which no processor could predict."""
    cdef int64_t i, size = min(size_of(line), MAX_LINE_SIZE - 1), at = size + 1
    cdef bint is_beyond
    line.places[at + 1] = line.places[at]
    for i in range(size, 0, -1):
        is_beyond = line.places[i] > place
        line.places[i + is_beyond], line.costs[i + is_beyond] = line.places[i], line.costs[i]
        at -= is_beyond
    line.places[at], line.costs[at], line.size = place, cost, size + 1


cdef void choose_places(const Line* line, double rank_offset, double split_offset,
                        double* places) noexcept nogil:
    cdef double[MAX_LINE_SIZE + 2] ranks, promises
    cdef int64_t i, gap, chosen, size = size_of(line)
    cdef double left, right, most
    ranks[1] = 0
    kernels.clouds.rank(&line.costs[1], size, &ranks[1])
    ranks[0] = ranks[1] + 1
    ranks[size + 1] = ranks[size] + 1
    for gap in range(size + 1):
        left = ranks[gap] + ranks[gap + 1] + rank_offset
        promises[gap] = (line.places[gap + 1] - line.places[gap]) / (left * left)
    for i in range(LINE_BATCH):
        chosen, most = 0, -1
        for gap in range(size + 1):
            chosen = gap if promises[gap] > most else chosen
            most = max(most, promises[gap])
        promises[chosen] = -1
        # Nearer to the gap's better side.
        left, right = ranks[chosen] + split_offset, ranks[chosen + 1] + split_offset
        places[i] = (line.places[chosen] * right + line.places[chosen + 1] * left) / (left + right)


cdef double best_place(const Line* line) noexcept nogil:
    cdef int64_t i, best = 1
    for i in range(2, size_of(line) + 1):
        best = i if line.costs[i] < line.costs[best] else best
    return line.places[best]
