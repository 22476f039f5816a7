"""What the results of simulations have in common."""

from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

from dynsys.expressions.spelling import suggest

Values = TypeVar("Values")


class ByVariable(Generic[Values]):
    """A result for which ``result[name]`` is short for ``result.values[name]``."""

    values: Mapping[str, Values]

    def __getitem__(self, name: str) -> Values:
        if name not in self.values:
            raise KeyError(f"{name!r} is not among the variables{suggest(str(name), self.values)}")
        return self.values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)
