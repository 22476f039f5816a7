"""The public surface as lines of text. ``python -m tests.surface`` prints them, to record an addition."""

import dataclasses
import enum
import importlib
import inspect

import typer

from dynsys.cli import application

PACKAGES = ["dynsys", *(f"dynsys.{name}" for name in ("control", "papers", "plots", "spatial", "testing"))]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [x.replace(annotation=x.empty) for x in parameters if x.name != "self" and x.name[0] != "_"]
    return str(inspect.Signature(bare))


def members(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in kind)
        return
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind) if field.name[0] != "_")
    if "__init__" in vars(kind):
        yield name + signature(kind)
    for attribute, value in vars(kind).items():
        if attribute[0] != "_":
            is_method = inspect.isroutine(value) and not hasattr(value, "attrname")
            yield f"{name}.{attribute}{signature(getattr(kind, attribute)) if is_method else ''}"


def lines():
    found = set()
    for package in map(importlib.import_module, PACKAGES):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            found |= {name, *members(name, value)} if inspect.isclass(value) else {name + signature(value)}
    program = typer.main.get_command(application())
    for name, command in {
        "dynsys": program,
        **{f"dynsys {k}": x for k, x in program.commands.items()},
    }.items():
        found |= {f"$ {name} {'|'.join(parameter.opts)}" for parameter in command.params}
    return sorted(found)


if __name__ == "__main__":
    print("\n".join(lines()))
