"""``dynsys models``."""

import json
from typing import Annotated

import typer

from dynsys.cli.options import Json


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this model's file.")] = None,
    as_json: Json = False,
) -> None:
    """List the built-in models, or print one as a model file."""
    from dynsys.papers import builtin, builtin_names
    from dynsys.papers.catalogue import model_text

    if name is not None and not as_json:
        print(model_text(name), end="")
        return
    sets = builtin_names()
    models = {key: builtin(key) for key in ([name] if name else sets)}
    if as_json:
        rows = {
            key: {"title": model.name, "states": model.states, "sets": sets.get(key, ())}
            for key, model in models.items()
        }
        print(json.dumps({"format": 1, "models": rows}))
        return
    width = max(map(len, models)) + 2
    for key, model in models.items():
        print(f"{key:<{width}}{model.name}")
        if sets[key]:
            print(f"{'':<{width}}  sets: {', '.join(sets[key])}")
    print("\nGive a name wherever a command takes a model, or name:set for a set other than the first.")
