from collections.abc import Container

import numpy as np

from cswarm._parameters.inputs import Floats
from cswarm.solving.placing.polytope import Polytope
from cswarm.solving.space import Space

class Mutation:
    def __init__(
        self,
        space: Space,
        polytope: Polytope | None,
        seen: Container[bytes],
        rng: np.random.Generator,
    ) -> None: ...
    def __bool__(self) -> bool: ...
    def batch(self, parent: Floats) -> Floats: ...
    def learn(self, losses: Floats) -> None: ...
