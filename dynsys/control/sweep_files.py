"""The result file of a sweep, in CSV or JSON Lines: one line a case, appended as it arrives."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from dynsys.checks.report import CLAIMS
from dynsys.errors import InputError
from dynsys.files import write_atomically

Row: TypeAlias = dict[str, Any]

FORMAT = 1
OUTCOMES = ("done", "timed-out", "invalid", "crashed")
_LEADING = ("format", "id", "case", "model", "draw")
_MIDDLE = ("outcome", "r0", "r0_low", "r0_high", "growth_rate", "endemic_equilibria")
_TRAILING = ("reason", "time_limit")
_TEXTS = ("id", "model", "outcome", "reason")
#: A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_RISKY = ("=", "+", "-", "@", "'", " ")


def new_row(**fields: Any) -> Row:
    """A row with every field, in order."""
    row = dict.fromkeys((*_LEADING, "values", *_MIDDLE, "claims", *_TRAILING))
    return row | {"format": FORMAT, "claims": dict.fromkeys(CLAIMS)} | fields


class ResultFile:
    def __init__(self, path: str | os.PathLike[str], names: Sequence[str]) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() not in (".csv", ".jsonl"):
            raise InputError(f"the results go to a .csv or a .jsonl file, not to {self.path}")
        self._is_csv = self.path.suffix.lower() == ".csv"
        values, claims = [f"values.{name}" for name in names], [f"claims.{claim}" for claim in CLAIMS]
        self._columns = [*_LEADING, *values, *_MIDDLE, *claims, *_TRAILING]

    def read(self) -> list[Row]:
        """The rows so far. A last line that was cut short is dropped."""
        if not self.path.exists():
            return []
        try:
            *lines, tail = self.path.read_bytes().split(b"\n")
            texts = [line.decode("utf-8-sig") for line in lines]
            rows = list(map(_nested, csv.DictReader(texts)) if self._is_csv else map(json.loads, texts))
            formats = {row["format"] for row in rows}
            if any(number > FORMAT for number in formats):
                raise InputError(f"{self.path} has a format newer than {FORMAT}, which this version writes")
            opening = b"format,id," if self._is_csv else b'{"format": '
            is_ours = opening.startswith((lines or [tail])[0].removeprefix(b"\xef\xbb\xbf")[: len(opening)])
            if is_ours and all(map(_is_whole, rows)):
                return rows
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error):
            pass
        raise InputError(f"{self.path} exists and is not the result of a sweep; name another file")

    def write(self, rows: Iterable[Row]) -> None:
        header = _csv_line(self._columns) if self._is_csv else ""
        write_atomically(self.path, header + "".join(map(self._line, rows)))

    def append(self, row: Row) -> None:
        try:
            with self.path.open("ab") as stream:
                stream.write(self._line(row).encode())
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None

    def _line(self, row: Row) -> str:
        if not self._is_csv:
            return json.dumps(row) + "\n"
        flat = row | {f"{key}.{name}": x for key in ("values", "claims") for name, x in row[key].items()}
        cells = (flat[column] for column in self._columns)
        return _csv_line(f"'{x}" if isinstance(x, str) and x.startswith(_RISKY) else x for x in cells)


def _csv_line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


def _nested(cells: dict[str, str]) -> Row:
    row = new_row(values={})
    for column, text in cells.items():
        key, _, name = column.partition(".")
        value = text.removeprefix("'") if key in (*_TEXTS, "claims") else json.loads(text or "null")
        if name:
            row[key][name] = None if value == "" else value
        else:
            row[key] = value
    return row


def _is_whole(row: Row) -> bool:
    has_fields = row.keys() == new_row().keys() and row["claims"].keys() == set(CLAIMS)
    return has_fields and row["outcome"] in OUTCOMES and row["time_limit"] > 0 and isinstance(row["id"], str)
