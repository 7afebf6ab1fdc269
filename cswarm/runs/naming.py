"""Makes optimizers and environments from their names, those of a user's own code included."""

import dataclasses
from typing import Any

from cswarm._engine.compiled import is_compiled
from cswarm._engine.user_code import UserCode, function_name
from cswarm._parameters.checks import folded, refusal, suggestion
from cswarm._parameters.expressions import names_code, parse
from cswarm._parameters.parameters import Parameters
from cswarm._parameters.registry import lookup, registered
from cswarm.environments.base import Environment
from cswarm.environments.benchmark import Benchmark, is_factory
from cswarm.environments.objective import Objective
from cswarm.environments.shorthands import SHORTHANDS, expand_shorthand
from cswarm.optimizers.base import Optimizer
from cswarm.runs.algorithm import Algorithm
from cswarm.runs.own_code import CodeLoader

Spec = dict[str, Any]  # "type", and parameters

CODE_FIELDS = {
    Algorithm: ("function",),
    Benchmark: ("factory",),
    Objective: ("fun", "optimum_value"),
}


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A class or an object, and the parameters that its name implies."""

    maker: Any
    implied: Spec
    loader: CodeLoader

    @property
    def cls(self) -> type[Parameters]:
        return self.maker if isinstance(self.maker, type) else type(self.maker)

    @property
    def accepted(self) -> list[str]:
        if not issubclass(self.cls, UserCode):
            return [field.name for field in dataclasses.fields(self.cls)]
        function = self.implied.get(self.cls._keyword, getattr(self.maker, "_code", None))
        return self.cls._parameter_names(function) if callable(function) else []

    def make(self, parameters: Spec) -> Any:
        keywords = self.implied | parameters
        for key in CODE_FIELDS.get(self.cls, ()):
            if names_code(keywords.get(key)):
                keywords[key] = self.loader.load(keywords[key])
        if isinstance(self.maker, type):
            return self.maker(**keywords)
        return self.maker.replace(**keywords)


def find_recipe(base: type[Parameters], what: str, kind: Any, loader: CodeLoader) -> Recipe:
    """`base` is Optimizer or Environment. `kind` is a name, an object or a user's function."""
    if names_code(kind):
        found = loader.load(kind)
        if isinstance(found, type) and issubclass(found, base):
            return Recipe(found, {}, loader)
        return _recipe_of(base, f"{what} {kind}", found, loader)
    if not isinstance(kind, str):
        return _recipe_of(base, what, kind, loader)
    if base is Optimizer and folded(kind) == "algorithm":
        return Recipe(Algorithm, {}, loader)
    implied = expand_shorthand({"type": kind}) if base is Environment else {"type": kind}
    try:
        return Recipe(lookup(base, what, implied.pop("type")), implied, loader)
    except ValueError:
        names = [cls.__name__ for cls in registered(base)]
        names += SHORTHANDS if base is Environment else []
        allowed = f"one of {', '.join(names)}, or your own code as in file.py:name"
        raise ValueError(refusal(what, allowed, kind) + suggestion(kind, names)) from None


def _recipe_of(base: type[Parameters], what: str, value: Any, loader: CodeLoader) -> Recipe:
    if isinstance(value, base) or (base is Optimizer and isinstance(value, Algorithm)):
        return Recipe(value, {}, loader)
    if isinstance(value, type) and issubclass(value, base):
        raise TypeError(f"{what} must be an instance; got the class: write {value.__name__}()")
    is_foreign = isinstance(value, type) and issubclass(value, Parameters)
    if base is Optimizer and callable(value) and not is_foreign:
        return Recipe(Algorithm, {"function": value}, loader)
    if base is Environment and (callable(value) or is_compiled(value)) and not is_foreign:
        if is_factory(value):
            return Recipe(Benchmark, {"factory": value}, loader)
        return Recipe(Objective, {"fun": value}, loader)
    examples = ", ".join(cls.__name__ for cls in registered(base))
    allowed = f"a function, or an instance or the name of one of {examples}"
    raise TypeError(refusal(what, allowed, value))


def read_spec(text: str) -> Spec:
    parsed = parse(text)
    return parsed if isinstance(parsed, dict) and "type" in parsed else {"type": parsed}


def from_text(base: type[Parameters], what: str, text: str) -> Any:
    spec = read_spec(text)
    return find_recipe(base, what, spec.pop("type"), CodeLoader()).make(spec)


def if_named(base: type[Parameters], what: str, value: Any) -> Any:
    """What a name stands for. Any other value is left as it is."""
    return from_text(base, what, value) if isinstance(value, str) else value


def optimizer_from_text(text: str) -> Optimizer | Algorithm:
    """From "PSO(topology=ring)" or "algorithms.py:climber(step=2)"; the latter runs that file."""
    optimizer: Optimizer | Algorithm = from_text(Optimizer, "optimizer", text)
    return optimizer


def label_of(value: Parameters) -> str:
    """Short, and the same in every process."""
    if isinstance(value, Objective):  # whose repr has a memory address
        return function_name(value.fun)
    return str(value).removesuffix("()")
