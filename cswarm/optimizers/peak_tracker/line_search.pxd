# A search for the lowest of many dips along a line.
from libc.stdint cimport int64_t


cdef enum:
    LINE_BATCH = 4  # places that are chosen at a time
    MAX_LINE_SIZE = 40  # whole blocks, for ranking


cdef struct Line:
    # Doubles only. The samples are in order of place, from index 1. An end lies on either side.
    double size
    double[MAX_LINE_SIZE + 2] places
    double[MAX_LINE_SIZE + 2] costs


cdef void open_line(Line* line, double low, double high) noexcept nogil
cdef void add_sample(Line* line, double place, double cost) noexcept nogil
cdef void choose_places(const Line* line, double rank_offset, double split_offset,
                        double* places) noexcept nogil
cdef double best_place(const Line* line) noexcept nogil
