# The fields of tuning.py, which has their values and meanings.

cdef struct Tuning:
    double start, start_share, widest, wall, reach, doubt, turn, balance, keep, visible, resize
    double effort, fading, recheck, room, drift
