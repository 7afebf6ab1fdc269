"""Knows parameter classes by name, and turns parameter sets into plain data and back."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from cswarm._parameters.checks import Check, folded, refusal, suggestion
from cswarm._parameters.parameters import Parameters

P = TypeVar("P", bound=Parameters)

REGISTRY: list[type[Parameters]] = []


def register(cls: type[P]) -> type[P]:
    """Make a subclass of an optimizer, an environment or a part known by its name.

    Only a registered class can be saved or loaded, or named in a study. Use this as a decorator,
    in the program that saves and in the one that loads.

    Examples
    --------
    >>> @cswarm.register  # doctest: +SKIP
    ... class LargeSwarm(cswarm.PSO):
    ...     n_particles = 200
    """
    if not (isinstance(cls, type) and issubclass(cls, Parameters)):
        allowed = "a subclass of one of cswarm's optimizers, environments or parts"
        raise TypeError(refusal("cls", allowed, cls))
    for known in REGISTRY:
        if folded(known.__name__) == folded(cls.__name__):
            if known.__module__ != cls.__module__:
                raise ValueError(
                    f"cls must have a name of its own; got {cls.__name__!r}, which "
                    f"{known.__module__}.{known.__name__} has taken"
                )
            REGISTRY.remove(known)  # a notebook's cell, run again
            break
    REGISTRY.append(cls)
    return cls


def nested(value: object) -> Iterator[Parameters]:
    """A parameter set, and all those within it."""
    queue = [value]
    for item in queue:
        if isinstance(item, Parameters):
            yield item
            queue += vars(item).values()
        elif type(item) is tuple:
            queue += item


def require_registered(parameters: Parameters) -> None:
    """Refuse to store what could not be found again by its name."""
    for each in nested(parameters):
        if type(each) not in REGISTRY:
            raise ValueError(
                f"{type(each).__name__} could not be loaded again, since it is not registered: "
                "put @cswarm.register above the class"
            )


def revisions(parameters: Parameters) -> dict[str, int]:
    """By class name, each raised revision of the code that these parameters run."""
    return {
        cls.__name__: revision
        for cls in {cls: None for each in nested(parameters) for cls in type(each).__mro__}
        if (revision := cls.__dict__.get("_revision", 1)) != 1
    }


def registered(base: type[P]) -> list[type[P]]:
    return [cls for cls in REGISTRY if issubclass(cls, base)]


def lookup(base: type[P], what: str, name: object) -> type[P]:
    """The registered subclass of `base` with this class name or short name."""
    classes = registered(base)
    for cls in classes:
        if folded(str(name)) in (folded(cls.__name__), folded(vars(cls).get("_name", "?"))):
            return cls
    names = [vars(cls).get("_name", cls.__name__) for cls in classes]
    raise ValueError(refusal(what, f"one of {', '.join(names)}", name) + suggestion(name, names))


def build(base: type[P], what: str, value: object) -> P:
    """An instance of `base` from an instance, a name, or a mapping with a "type" key."""
    if isinstance(value, base):
        return value
    if isinstance(value, str):
        return lookup(base, what, value)()
    if isinstance(value, Mapping) and "type" in value:
        keywords = {str(key): item for key, item in value.items() if key != "type"}
        return lookup(base, what, value["type"])(**keywords)
    if isinstance(value, type) and issubclass(value, base):
        raise TypeError(f"{what} must be an instance; got the class: write {value.__name__}()")
    examples = ", ".join(cls.__name__ for cls in registered(base))
    raise TypeError(refusal(what, f"an instance or the name of one of {examples}", value))


def part(base: type[Parameters]) -> Check:
    return functools.partial(build, base)


def describe(value: object) -> Any:
    """Plain data, with every default spelled out, from which `build` makes an equal object."""
    if isinstance(value, Parameters):
        fields = {name: describe(item) for name, item in value._values().items()}
        return {"type": type(value).__name__, **fields}
    if type(value) is tuple:  # a LowLevelCallable is a tuple too
        return [describe(item) for item in value]
    return value
