"""Describe the public interface as plain data.

To pin a release, check it out and save `python -m tests.releases.interface` as `interface.json` in
a folder named after its commit.
"""

import inspect
import json

import click
import networkx as nx

import gpusketch as gs
from gpusketch.cli import cli
from gpusketch.generators import road_network

# Only gpusketch makes these, so their constructors are not public.
RESULTS = ("Sketch", "Report", "Constraint")


def parameters(function):
    return [
        [x.name, x.kind.name, "required" if x.default is x.empty else repr(x.default)]
        for x in inspect.signature(function).parameters.values()
    ]


def describe():
    public = {name: getattr(gs, name) for name in gs.__all__} | {"road_network": road_network}
    errors = {
        name: x for name, x in public.items() if isinstance(x, type) and issubclass(x, Exception)
    }
    signatures = {
        name: parameters(x) for name, x in public.items() if name not in (*RESULTS, *errors)
    }
    result = gs.sketch(nx.path_graph(3), [0, 2], gs.Spanner(2), refine="none", backend="networkx")
    members = {}
    made = gs.KConnected(2), gs.Pairs([(0, 2)])
    for value in (result, result.verify(), result.graph, result.constraint, *made):
        kind = type(value)
        members[kind.__name__] = [name for name in dir(value) if not name.startswith("_")]
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_"):
                signatures[f"{kind.__name__}.{name}"] = parameters(method)
    bases = {name: [base.__name__ for base in x.__mro__] for name, x in errors.items()}
    commands = {name: _command(command) for name, command in cli.commands.items()}
    return {"signatures": signatures, "members": members, "bases": bases, "commands": commands}


def _command(command):
    described = {}
    for parameter in command.params:
        default = parameter.default
        plain = isinstance(default, str | int | float | list) and default is not False
        for flag in (*parameter.opts, *parameter.secondary_opts):
            described[flag] = {
                "takes_value": not getattr(parameter, "is_flag", False),
                "repeats": parameter.multiple,
                "required": parameter.required,
                "default": default if plain else None,
                "choices": list(getattr(parameter.type, "choices", [])),
            }
    arguments = [x.name for x in command.params if isinstance(x, click.Argument)]
    return {"arguments": arguments, "flags": described}


if __name__ == "__main__":
    print(json.dumps(describe()))
