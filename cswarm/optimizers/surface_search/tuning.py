"""SurfaceSearch's constants. None has the units of x or of f.

benchmarks/tune_surface_search.py searches them. Lengths are in the frame, whose radius is the
distance of a probe from the centre, unless they are said to be shares of the box's width.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    start: float = 0.16  # the first frame, as a share of the box
    start_share: float = 0.22  # or of x0's coordinate, if that is less
    widest: float = 0.35  # the frame at most, as a share of the box
    wall: float = 0.7  # the share of the way to a wall that a step or a probe may go
    room: float = 0.4  # near a wall, a probe goes about this share of the distance to it
    reach: float = 1.4  # the longest step
    doubt: float = 0.08  # the share of their variance that is added to the squared curvatures
    turn: float = 0.2  # the power of the curvatures by which one round stretches the frame
    balance: float = 0.5  # the frame seeks the size at which the misfit is this share of the noise
    keep: float = 1  # but it stays this share of the last step
    visible: float = 4.8  # and so wide that the curvature is this many times the noise
    resize: float = 0.4  # the usual limit on one round's change of size, as a logarithm
    effort: float = 0.05  # a round's readings, as a share of those that still count
    fading: float = 0.03  # the share of those that a step of length 1 makes count no more
    recheck: float = 0.2  # readings of an earlier point, for each pair of probes
    drift: float = 0.58  # the share of a fit's drift that the next expects, so chance dies away


TUNING = Tuning()
