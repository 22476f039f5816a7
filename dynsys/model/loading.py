"""Reading model files."""

import os
import tomllib
from decimal import Decimal
from pathlib import Path

from dynsys.model.model import Model


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model file."""
    path = Path(path)
    data = tomllib.loads(path.read_text(), parse_float=Decimal)
    data.pop("format", None)
    data.setdefault("name", path.stem)
    for name, value in data.get("parameters", {}).items():
        if isinstance(value, dict):
            data["parameters"][name] = [
                x.split(",") for x in (path.parent / value["file"]).read_text().split()
            ]
    return Model(**data)
