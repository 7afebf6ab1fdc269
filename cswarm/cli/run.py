"""Run an optimizer on an environment."""

import argparse
import json
import math
import os
from typing import Any, NoReturn

from cswarm._engine.user_code import UserCode
from cswarm._parameters.checks import refusal, shown, suggestion
from cswarm._parameters.expressions import parse, parse_own
from cswarm._parameters.parameters import Parameters
from cswarm._parameters.registry import require_registered
from cswarm._version import __version__
from cswarm.environments.base import Environment
from cswarm.environments.shorthands import default_evaluations, shorthand_name
from cswarm.optimizers.base import Optimizer
from cswarm.runs.naming import Recipe, Spec, find_recipe, read_spec
from cswarm.runs.own_code import CodeLoader
from cswarm.runs.results import Results
from cswarm.runs.results_file import storable
from cswarm.runs.runner import run

DEFAULTS = {"optimizer": "PeakTracker", "environment": "MovingPeaks"}
BASES: dict[str, type[Parameters]] = {"optimizer": Optimizer, "environment": Environment}
DEFAULT_EVALUATIONS = 500_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for role, example in (
        ("optimizer", "PSO(topology=ring), algorithms.py:climber"),
        ("environment", "rastrigin, F2"),
    ):
        parser.add_argument(role, nargs="?", help=f"such as {example}; {DEFAULTS[role]} by default")
        parser.add_argument(
            f"--{role}", dest=f"{role}_flag", metavar="NAME", help="the same, as a flag"
        )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter of either; prefix optimizer. or environment. if both have it",
    )
    parser.add_argument(
        "--evaluations",
        type=parse,
        help=f"a trial's budget; by default {DEFAULT_EVALUATIONS}, or 100 landscapes of F2 or P2",
    )
    parser.add_argument("--iterations", type=parse, help="a trial's budget in iterations")
    parser.add_argument("--trials", type=parse, default=50, help="50 by default")
    parser.add_argument("--seed", type=parse, help="drawn and shown by default")
    add_threads(parser, "all usable cores by default")
    parser.add_argument("--informed", action="store_true", help="tell the optimizer of changes")
    parser.add_argument("--target", type=parse, help="the error that counts as success")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--save", metavar="FILE", help="write the results, for cswarm.load")
    parser.add_argument("--csv", metavar="FILE", help="write one row a trial")


def add_threads(parser: argparse.ArgumentParser, meaning: str) -> None:
    def explain(count: str) -> NoReturn:
        raise argparse.ArgumentTypeError(f"write --threads {count}, which counts processes too")

    parser.add_argument("--threads", type=parse, help=meaning)
    parser.add_argument("--workers", type=explain, help=argparse.SUPPRESS)


def execute(options: argparse.Namespace) -> None:
    for name, path in (("--save", options.save), ("--csv", options.csv)):
        _check_destination(name, path)
    specs, loader = {role: _spec(role, options) for role in BASES}, CodeLoader()
    kinds = {role: spec.pop("type") for role, spec in specs.items()}
    recipes = {role: find_recipe(BASES[role], role, kinds[role], loader) for role in BASES}
    assigned: set[tuple[str, str]] = set()
    for assignment in options.set:
        _assign(recipes, specs, assigned, assignment)
    optimizer, environment = (recipes[role].make(specs[role]) for role in BASES)
    for stored in (optimizer, environment) if options.save else ():
        require_registered(stored)
    evaluations = options.evaluations
    if evaluations is None and options.iterations is None:
        by_rules = shorthand_name(kinds["environment"]) and default_evaluations(environment)
        evaluations = by_rules or DEFAULT_EVALUATIONS
    results = run(
        optimizer,
        environment,
        evaluations=evaluations,
        iterations=options.iterations,
        n_trials=options.trials,
        rng=options.seed,
        n_threads=options.threads,
        informed=options.informed,
        target=options.target,
    )
    try:
        if options.save:
            results.save(options.save)
        if options.csv:
            results.to_csv(options.csv)
    finally:
        print(json.dumps(_strict(_report(results)), indent=1) if options.json else results)


def _check_destination(name: str, path: str | None) -> None:
    """Catch a slip before the run, and not after it."""
    if path is not None:
        folder = os.path.dirname(os.path.abspath(path))
        if not path or os.path.isdir(path) or not os.access(folder, os.W_OK):
            raise ValueError(refusal(name, "a file in a folder that exists and is writable", path))


def _spec(role: str, options: argparse.Namespace) -> Spec:
    positional, flagged = getattr(options, role), getattr(options, f"{role}_flag")
    if positional and flagged:
        raise ValueError(f"give one {role}; got {positional!r} and {flagged!r}")
    return read_spec(positional or flagged or DEFAULTS[role])


def _assign(
    recipes: dict[str, Recipe],
    specs: dict[str, Spec],
    earlier: set[tuple[str, str]],
    assignment: str,
) -> None:
    """It overrides a value in the optimizer's or the environment's text, but no other --set."""
    key, equals, text = assignment.partition("=")
    prefix, _, name = key.strip().replace("-", "_").rpartition(".")
    if not equals or prefix not in ("", *BASES):
        allowed = "NAME=VALUE, optimizer.NAME=VALUE or environment.NAME=VALUE"
        raise ValueError(refusal("--set", allowed, assignment))
    accepted = {role: recipes[role].accepted for role in BASES if prefix in ("", role)}
    owners = [role for role, names in accepted.items() if name in names]
    if prefix and issubclass(recipes[prefix].cls, UserCode):  # it may take any keyword
        owners = [prefix]
    if not owners:
        offers = "; ".join(f"the {role} accepts {', '.join(accepted[role])}" for role in accepted)
        hint = suggestion(name, [known for names in accepted.values() for known in names])
        raise ValueError(f"no parameter {name!r}{hint}: {offers}")
    if len(owners) > 1:
        raise ValueError(f"both have {name!r}: write optimizer.{name} or environment.{name}")
    spec, is_own = specs[owners[0]], issubclass(recipes[owners[0]].cls, UserCode)
    text = text.strip() if key.endswith(" ") else text
    value = parse_own(text) if is_own else parse(text)
    if (owners[0], name) in earlier and spec[name] != value:
        raise ValueError(f"{name} is given twice, as {shown(spec[name])} and {shown(value)}")
    spec[name] = value
    earlier.add((owners[0], name))


def _report(results: Results) -> dict[str, Any]:
    plan = storable(results._plan)
    del plan["type"], plan["record"]
    return {
        "version": __version__,
        "revisions": results.revisions,
        **plan,
        "seconds": results.seconds,
        "summary": results.summary(),
        **{name: values.tolist() for name, values in results._block.items()},
    }


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null, and "inf" or "-inf"."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
