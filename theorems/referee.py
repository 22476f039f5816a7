"""A pytest plugin that ties checks to the papers' claims, selects by them, and ends with a table.

Every test under theorems/ carries ``@pytest.mark.claim("qi-08")``. The two checks of an erratum add
``"printed"`` or ``"corrected"``.
"""

from collections import Counter, defaultdict
from pathlib import Path

import pytest

from dynsys.papers import Finding, claims
from dynsys.papers.record import CITATIONS

SUITE = Path(__file__).parent


def pytest_addoption(parser):
    group = parser.getgroup("theorems")
    group.addoption("--paper", action="append", default=[], choices=list(CITATIONS), help="check this paper")
    group.addoption("--claim", action="append", default=[], metavar="ID", help="check this claim, as qi-08")


def pytest_configure(config):
    config.addinivalue_line("markers", "claim(id, form): the claim that a test checks, printed or corrected")
    config.pluginmanager.register(ClosingTable())
    for name in config.getoption("claim"):
        if name not in claims():
            raise pytest.UsageError(f"--claim {name}: no such claim; ids look like qi-08")


def pytest_itemcollected(item):
    ids = sorted(set(_claims_of(item)))
    item.extra_keyword_matches.update(ids)
    item.user_properties += [("claim", name) for name in ids]  # these survive pytest-xdist and JUnit XML


def pytest_runtest_setup(item):
    if SUITE in item.path.parents and isinstance(item, pytest.Function):
        ids = _claims_of(item)
        if not ids or not claims().keys() >= set(ids):
            pytest.fail(f"a check must be marked with recorded claims, not {ids}", pytrace=False)


def pytest_collection_modifyitems(config, items):
    if wanted := _wanted(config):
        config.hook.pytest_deselected(items=[item for item in items if wanted.isdisjoint(_claims_of(item))])
        items[:] = [item for item in items if wanted.intersection(_claims_of(item))]


def _claims_of(item):
    return [mark.args[0] for mark in item.iter_markers("claim")]


def _wanted(config):
    papers = config.getoption("paper")
    return {*config.getoption("claim"), *(name for name, claim in claims().items() if claim.paper in papers)}


class ClosingTable:
    """Counts a claim under its finding only if all of its checks that ran have passed."""

    def __init__(self):
        self.outcomes = defaultdict(set)

    def pytest_runtest_logreport(self, report):
        if report.when == "call" or not report.passed:
            for key, name in report.user_properties:
                if key == "claim":
                    self.outcomes[name].add(report.outcome)

    def column(self, claim):
        outcomes = self.outcomes.get(claim.id, set())
        if "failed" in outcomes:
            return "failed"
        return claim.finding if outcomes == {"passed"} or claim.finding == Finding.UNCHECKABLE else "not run"

    def pytest_terminal_summary(self, terminalreporter):
        checked = {claims()[name].paper for name in self.outcomes if name in claims()}
        if not checked:
            return
        columns = [*Finding, "failed", "not run"]
        counts = Counter((claim.paper, self.column(claim)) for claim in claims().values())
        rows = {paper: [counts[paper, x] for x in columns] for paper in CITATIONS if paper in checked}
        rows["all"] = [sum(column) for column in zip(*rows.values(), strict=True)]
        terminalreporter.section("claims of the papers")
        for label, cells in {"paper": columns, **rows}.items():
            aligned = (f"{cell:>{len(column)}}" for cell, column in zip(cells, columns, strict=True))
            terminalreporter.write_line(f"{label:<14}" + "  ".join(aligned))
        if failed := [name for name, claim in claims().items() if self.column(claim) == "failed"]:
            terminalreporter.write_line("failed: " + ", ".join(failed), red=True)
