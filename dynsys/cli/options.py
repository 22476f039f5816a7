"""Arguments that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dynsys.errors import InputError

if TYPE_CHECKING:
    from dynsys.model.model import Model

ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A .toml file, an SBML file, or a built-in model's name.")
]
Infected = Annotated[str | None, typer.Option("--infected", metavar="A,B", help="The infected states.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter or an initial value."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def open_model(source: str, settings: list[str] | None = None, infected: str | None = None) -> Model:
    """The model that MODEL, ``--set`` and ``--infected`` describe."""
    from dynsys.model.loading import load

    if Path(source).suffix or Path(source).is_file():
        model = load(source)
    else:
        from dynsys.papers import builtin

        model = builtin(source)
    if infected is not None:
        model = model.replace(infected=comma_list(infected))
    return model.with_values(assignments(settings, "--set")) if settings else model


def comma_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def assignments(items: list[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for item in items or []:
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{flag} takes name=value, not {item!r}")
        pairs[name.strip()] = value
    return pairs
