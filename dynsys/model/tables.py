"""Vectors and matrices from CSV and TSV files, as spreadsheets and programs save them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dynsys.errors import InputError
from dynsys.expressions.spelling import suggest
from dynsys.model.cells import Entry, decimal_mark, is_numeric, is_word, to_entry
from dynsys.model.labelled import Labelled, Labels, assemble, keys, merely_count
from dynsys.model.sheets import ONE_COLUMN, Row, delimiters, read_rows

_DIRECTED_HEADERS = {("source", "target"), ("from", "to"), ("origin", "destination"), ("src", "dst")}
_EDGE_HEADERS = {*_DIRECTED_HEADERS, ("node1", "node2"), ("row", "column"), ("row", "col"), ("i", "j")}
_TOTALS = {"total", "totals", "sum", "grand total", "summe", "gesamt", "somme"}


@dataclass(frozen=True)
class Options:
    """What a model file may say about a table, beside its ``file``. None leaves it to the table."""

    column: str | None = None
    header: bool | None = None
    labels: bool | None = None
    edges: bool | None = None
    directed: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    blank: int | None = None


def readings(text: str, options: Options) -> list[Labelled]:
    """Every way to read the table, the likeliest first. Most tables have one.

    The readings differ in shape, so the equations can tell which is meant.
    """
    found: list[Labelled] = []
    faults: list[InputError] = []
    for delimiter in [options.delimiter] if options.delimiter else delimiters(text):
        try:
            found += _Table(read_rows(text, delimiter), delimiter, options).readings()
        except InputError as error:
            faults.append(error)
    if not found:
        raise faults[0]
    return found


class _Table:
    def __init__(self, rows: list[Row], delimiter: str, options: Options) -> None:
        self.rows, self.options = rows, options
        self.delimiter = ";" if delimiter == ONE_COLUMN else delimiter
        self.top = rows[0].cells

    def readings(self) -> list[Labelled]:
        if self._lists_edges() if self.options.edges is None else self.options.edges:
            return [self._edges()]
        first, *others = self._layouts()
        found = self._grid(*first)
        for layout in others:
            with suppress(InputError):
                found += self._grid(*layout)
        return found

    def _layouts(self) -> Iterator[tuple[bool, bool]]:
        """Whether the first row is a header, and whether the first column holds labels."""
        corner, across = self.top[0], self.top[1:]
        down = [cells[0] for _, cells in self.rows[1:]]
        open_corner = bool(across and down) and not corner and self.options.blank is None
        open_corner = (
            open_corner and all(across) and all(down) and _could_label(across) and _could_label(down)
        )
        worded_side = bool(across) and 2 * sum(map(is_word, down or [corner])) > len(down)
        worded_top = bool(down) and 2 * sum(map(is_word, across or [corner])) > len(across)
        named_corner = bool(down) and is_word(corner) and not worded_side and _could_label(across)
        headers = [open_corner or worded_top or named_corner or (worded_side and not corner and bool(down))]
        sides = [open_corner or worded_side or (named_corner and not worded_top)]
        if not headers[0] and down and (merely_count(self.top) or (worded_side and _counts(across))):
            headers.append(True)
        if not sides[0] and across and down:
            identifiers = down if headers[0] else [corner, *down]
            if headers[0] and _could_label(identifiers):
                sides.insert(0 if _counts(identifiers) else 1, True)
            elif _counts(identifiers):
                sides.append(True)
        for header in headers if self.options.header is None else [self.options.header]:
            for side in sides if self.options.labels is None else [self.options.labels]:
                yield header, side

    def _grid(self, header: bool, side: bool) -> list[Labelled]:
        body = self.rows[header:]
        columns = list(range(side, len(self.top)))
        if self.options.column is not None:
            columns = [self._column(self.options.column, header)]
        if not body or not columns:
            raise InputError("it holds no numbers")
        down = _labels([cells[0] for _, cells in body], "row") if side else None
        across = _labels([self.top[k] for k in columns], "column") if header else None
        entries = self._entries(body, columns)
        shape = (len(body), len(columns))
        matrix = Labelled(
            assemble(shape, entries, *np.divmod(np.arange(len(entries)), shape[1])), (down, across)
        )
        if min(shape) > 1:
            return [matrix]
        vector = assemble((len(entries),), entries, np.arange(len(entries)))
        return [Labelled(vector, (down if shape[1] == 1 else across,)), matrix]

    def _column(self, name: str, header: bool) -> int:
        if header and (key := keys([name])[0]) in keys(self.top):
            return keys(self.top).index(key)
        hint = suggest(name, self.top) if header else "; it has no header row"
        raise InputError(f"it has no column {name!r}{hint}")

    def _entries(self, body: Sequence[Row], columns: Sequence[int]) -> list[Entry]:
        """The numbers, row by row. Each distinct cell is read once."""
        cells = [row.cells[k] for row in body for k in columns]
        distinct = dict.fromkeys(cells)
        mark = self.options.decimal or decimal_mark(distinct, self.delimiter)
        values: dict[str, Entry] = {} if self.options.blank is None else {"": Fraction(self.options.blank)}
        for cell in distinct:
            try:
                values[cell] = values[cell] if cell in values else to_entry(cell, mark)
            except InputError as error:
                row, column = divmod(cells.index(cell), len(columns))
                raise InputError(f"line {body[row].line}, column {columns[column] + 1}: {error}") from None
        return [values[cell] for cell in cells]

    def _heading(self) -> tuple[str, ...]:
        return tuple(re.sub(r"[ _]", "", key) for key in keys(self.top[:2]))

    def _lists_edges(self) -> bool:
        if self.options.directed is not None or self._heading() in _EDGE_HEADERS:
            return True
        ends = [cell for _, cells in self.rows[-20:] for cell in cells[:2]]
        return len(self.top) in (2, 3) and self.options.column is None and all(map(is_word, ends))

    def _edges(self) -> Labelled:
        """The matrix with the weight of each edge in the row of its first node, as NetworkX has it."""
        if len(self.top) < 2:
            raise InputError("a list of edges needs two columns of nodes")
        header = self._edges_have_header() if self.options.header is None else self.options.header
        if not (body := self.rows[header:]):
            raise InputError("it lists no edges")
        weights: list[Entry] = [1.0] * len(body)
        if self.options.column is not None:
            weights = self._entries(body, [self._column(self.options.column, header)])
        elif len(self.top) > 3:
            raise InputError('it has several columns beside the nodes; name the weights with column = "..."')
        elif len(self.top) == 3:
            weights = self._entries(body, [2])
        nodes = _nodes([cell for row in body for cell in row.cells[:2]])
        position = {key: k for k, key in enumerate(keys(nodes))}
        ends = [[position[key] for key in keys(row.cells[side] for row in body)] for side in (0, 1)]
        edges: dict[tuple[int, int], Entry] = {}
        for row, start, end, weight in zip(body, ends[0], ends[1], weights, strict=True):
            if (start, end) in edges or (
                self.options.directed is False and edges.get((end, start), weight) != weight
            ):
                raise InputError(f"line {row.line} repeats the edge between {nodes[start]} and {nodes[end]}")
            edges[start, end] = weight
        if self.options.directed is False:
            edges |= {(end, start): weight for (start, end), weight in edges.items()}
        elif not (self.options.directed or self._heading() in _DIRECTED_HEADERS or _has_return(edges)):
            raise InputError("no edge is listed both ways; add directed = true or directed = false")
        array = assemble((len(nodes),) * 2, list(edges.values()), *np.array(list(edges)).T)
        return Labelled(array, (nodes, nodes), partial=True)

    def _edges_have_header(self) -> bool:
        if self._heading() in _EDGE_HEADERS or (len(self.top) > 2 and not any(map(is_numeric, self.top[2:]))):
            return True
        below = {cell for _, cells in self.rows[1:] for cell in cells[:2]}
        if len(self.top) > 2 or below.intersection(self.top) or not below or all(map(is_numeric, self.top)):
            return False
        if all(map(is_numeric, below)):
            return True
        raise InputError(f"line {self.rows[0].line} may be an edge or a header; add header = true or false")


def _has_return(edges: dict[tuple[int, int], Entry]) -> bool:
    return any(start != end and (end, start) in edges for start, end in edges)


def _nodes(ends: list[str]) -> Labels:
    """Numbered nodes in order of number, and named ones in order of appearance."""
    distinct = list(dict.fromkeys(ends))
    if "" in distinct:
        raise InputError("an edge lacks one of its nodes")
    if all(re.fullmatch("[0-9]{1,18}", node) for node in distinct):
        return tuple(sorted(distinct, key=int))
    spellings: dict[str, str] = {}
    for key, node in zip(keys(distinct), distinct, strict=True):
        spellings.setdefault(key, node)
    return tuple(spellings.values())


def _could_label(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells) and all(cell.isdigit() or not is_numeric(cell) for cell in cells)


def _counts(cells: Sequence[str]) -> bool:
    """Whether the cells are the numbers from 0 or 1 up, in any order."""
    return any(set(cells) == set(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _labels(cells: list[str], what: str) -> Labels:
    if len(cells) > 1 and keys(cells[-1:])[0] in _TOTALS:
        raise InputError(f"its last {what} is {cells[-1]!r}; delete the totals")
    if len(cells) > 1 and "" in cells:
        raise InputError(f"{what} {cells.index('') + 1} of its numbers has no label, though others have")
    return tuple(cells)
