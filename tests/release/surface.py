"""Everything that a user's program may rely on, a line each.

python -m tests.release.surface > tests/release/surface.txt
"""

import dataclasses
import inspect
import tempfile
from enum import Enum
from pathlib import Path
from typing import get_args

import typer
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

import moveup
from fleet.policies import POLICIES
from fleet.region.model import Region
from moveup.cli.main import app
from moveup.replay.figures import Comparison
from moveup.web.settings import WebSettings
from streams.kafka.topics import Topics
from tests.support.served import served


def signature(name, function):
    yield f"python {name}"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {place}"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"python {name}({parameter.name}{default}){position}"


def python_names():
    for module in (moveup, moveup.models):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield from signature(path, thing) if inspect.isfunction(thing) else [f"python {path}"]
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
                members = {*fields, *dir(thing)} - set(dir(tuple))
                yield from (f"python {path}.{member}" for member in members if not member.startswith("_"))
    for method in ("__init__", "handle", "view", "what_if"):
        yield from signature(f"moveup.Engine.{method}", getattr(moveup.Engine, method))


def commands(command, path="moveup"):
    yield f"command {path}"
    for parameter in command.params:
        if parameter.param_type_name == "option":
            yield from (f"command {path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def keys(prefix, annotation):
    """Of a model, and of those inside it."""
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            if not field.exclude:
                yield f"{prefix}{name}"
                yield from keys(f"{prefix}{name}.", field.annotation)
    elif not (inspect.isclass(annotation) and issubclass(annotation, Enum)):
        for inner in get_args(annotation):
            yield from keys(prefix, inner)


def http():
    with tempfile.TemporaryDirectory() as folder, served(Path(folder)) as client:
        description, metrics = client.get("/openapi.json").json(), client.get("/metrics").text
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            yield f"route {method.upper()} {path}"
            queries = [one["name"] for one in operation.get("parameters", []) if one["in"] == "query"]
            yield from (f"route {method.upper()} {path}?{name}" for name in queries)
    for name, schema in description["components"]["schemas"].items():
        yield from (f"json {name}.{field}" for field in schema.get("properties", {}))
        yield from (f"json {name} {value}" for value in schema.get("enum", []))
    for family in text_string_to_metric_families(metrics):
        if family.name.startswith("moveup_"):
            yield f"metric {family.name} {family.type}"


def surface():
    return sorted(
        {
            *python_names(),
            *commands(typer.main.get_command(app)),
            *http(),
            *keys("region ", Region),
            *keys("replay --json ", Comparison),
            *(f"policy {name}" for name in POLICIES),
            *(f"setting MOVEUP_{name.upper()}" for name in WebSettings.model_fields),
            *(f"topic {topic.name}" for topic in Topics("moveup").to_create(1, 1)),
        }
    )


if __name__ == "__main__":
    print(*surface(), sep="\n")
