"""Describe what programs can rely on in the nexica that is imported.

Each description maps a subject, such as a function or a file, to a list of facts about it.
"""

import argparse
import dataclasses
import inspect
import json
import pkgutil
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path

import pandas as pd

import nexica
from nexica.cli.main import build_parser, main

MODULES = ("nexica", "nexica.plot", "nexica.evaluation")
SPECIAL_METHODS = {"__getitem__", "__iter__", "__len__"}
INPUTS = "speeds.parquet --stations stations.csv"
COMMANDS = {
    "demo": "demo --out demo",
    "discover": f"discover {INPUTS} --incidents incidents.csv --out found",
    "discover paper": f"discover {INPUTS} --method paper --out paper",
    "report": "report found --out redrawn",
    "convert": f"convert {INPUTS} --out converted/speeds.parquet",
    "evaluate": f"evaluate {INPUTS} --quick --trees 1 --experiments methods pairs --out study",
}


def public_names():
    return [f"{path}.{name}" for path in MODULES for name in pkgutil.resolve_name(path).__all__]


def look_up(path):
    """Return what a dotted name stands for. Unlike an import, this finds the lazy names too."""
    module, _, name = path.rpartition(".")
    return getattr(pkgutil.resolve_name(module), name)


def members_of(cls):
    """Return the public names of a class, and those that it only declares as fields."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    bases = [base for base in cls.__mro__ if base.__module__.startswith("nexica")]
    names = {field.name for field in fields}.union(*map(vars, bases))
    # scikit-learn adds set_*_request to its subclasses, so those follow its version and not ours.
    hidden = {name for name in names if name.startswith("_") or name.endswith("_request")}
    return sorted(names - (hidden - SPECIAL_METHODS))


def describe_name(path):
    """Return the facts about a public name and its methods, and the arguments that each needs."""
    thing = look_up(path)
    facts, callables = {path: ["exists"]}, {path: thing}
    if inspect.isclass(thing):
        facts[path] += [f"has {name}" for name in members_of(thing)]
        builtins = [base for base in thing.__mro__ if base.__module__ == "builtins"]
        facts[path] += [f"is a {base.__name__}" for base in builtins[:-1]]
        for name in members_of(thing):
            if inspect.isroutine(method := getattr(thing, name, None)):
                callables[f"{path}.{name}"] = method
        if issubclass(thing, Exception):
            del callables[path]
    required = {}
    for name, function in callables.items():
        if callable(function):
            parameters = inspect.signature(function).parameters.values()
            facts.setdefault(name, []).extend(_describe_parameters(parameters))
            required[name] = [each.name for each in parameters if _is_required(each)]
    return facts, required


def _describe_parameters(parameters):
    for position, each in enumerate(parameters):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"takes {each.name} at {position}"
        if each.default is not each.empty:
            yield f"takes {each.name}={each.default!r}"
        elif _is_required(each):
            yield f"takes {each.name}"


def _is_required(parameter):
    is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not is_variadic


def describe_flags():
    """Return the facts about the flags of each command, and the flags that each needs."""
    parser = build_parser()
    (commands,) = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    parsers = {"nexica": parser} | {f"nexica {name}": p for name, p in commands.choices.items()}
    facts, required = {}, {}
    for command, each in parsers.items():
        facts[command], required[command] = [], []
        for action in each._actions:
            for flag in action.option_strings or [action.metavar]:
                facts[command].append(f"{flag} nargs={action.nargs} default={action.default}")
                facts[command] += [f"{flag} may be {choice}" for choice in action.choices or ()]
                required[command] += [flag] if action.required else []
    return facts, required


def write_inputs(city, folder):
    """Write two short corridors of a simulation, which is the least that `evaluate` can study."""
    city.speeds.iloc[:, [*range(5, 13), *range(-4, 0)]].to_parquet(folder / "speeds.parquet")
    city.stations.to_csv(folder / "stations.csv", index=False)
    city.incidents.to_csv(folder / "incidents.csv", index=False)


def describe_command(name, folder):
    """Run a command on the inputs in `folder`, and return its JSON keys, files and CSV columns."""
    arguments = COMMANDS[name].split()
    with chdir(folder), redirect_stdout(StringIO()) as out:
        assert main([*arguments, "--json", "--quiet"]) == 0
    target = folder / Path(arguments[-1]).parts[0]
    files = sorted(file for file in target.iterdir() if file.is_file())
    return {
        f"{name}: JSON": sorted(keys_of(json.loads(out.getvalue()))),
        f"{name}: files": [file.name for file in files],
        **{f"{name}: {f.name}": list(pd.read_csv(f)) for f in files if f.suffix == ".csv"},
    }


def keys_of(value, path=""):
    """Return the path of every key in a JSON document. The items of a list share one path."""
    if isinstance(value, list):
        return set().union(*(keys_of(item, path) for item in value))
    if isinstance(value, dict):
        paths = {f"{path}/{key}": item for key, item in value.items()}
        return set(paths).union(*(keys_of(item, at) for at, item in paths.items()))
    return set()


def describe_results(city, folder):
    """Return the columns of each table that the library gives, and the keys of each mapping."""
    readings = nexica.read(folder / "speeds.parquet", stations=folder / "stations.csv")
    found = nexica.discover(readings, incidents=city.incidents)
    holders = {
        "simulate": city,
        "read": readings,
        "discover": found,
        "discover paper": nexica.discover(readings, method="paper"),
        "discover without stations": nexica.discover(readings.speeds),
    }
    results = {
        f"{call}: {name}": getattr(holder, name)
        for call, holder in holders.items()
        for name in members_of(type(holder))
        if name not in ("speeds", "flow", "scores", "completeness")  # keyed by the user's stations
    }
    results |= {
        "read_stations": nexica.read_stations(folder / "stations.csv"),
        "read_incidents": nexica.read_incidents(folder / "incidents.csv"),
        "ground_truth": nexica.ground_truth(readings.stations),
        "to_geojson": dict.fromkeys(sorted(keys_of(nexica.to_geojson(found)))),
    }
    return {name: list(each.keys()) for name, each in results.items() if hasattr(each, "keys")}
