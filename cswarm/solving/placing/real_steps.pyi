from typing import Any

from cswarm._parameters.inputs import Floats

ROW_SLACK: float

class RealSteps:
    def __init__(
        self, matrix: Any, lower: Floats, upper: Floats, least: Floats, most: Floats, widths: Floats
    ) -> None: ...
    def repaired(self, points: Floats) -> Floats: ...
