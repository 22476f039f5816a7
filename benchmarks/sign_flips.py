"""Does the theorem suite notice a wrong sign in a built-in model?

Each plus and minus of each equation, definition and new infection is flipped in turn, the unwritten plus
of a first term too, in a temporary copy of the project. The paper's checks then run until one fails,
and that one must pass with no sign flipped.

    python benchmarks/sign_flips.py [MODEL ...]
"""

import contextlib
import gc
import importlib
import io
import multiprocessing
import re
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

import pytest
from hypothesis import Phase, settings

ROOT = Path(__file__).parents[1]
TABLES = ("equations", "definitions", "new_infections")
AUTHORS = ("riveau", "diaby", "qi", "tounsavathdy", "ospina")
PRELOADED = (
    "scipy.stats",
    "dynsys.testing",
    "dynsys.checks.inequality",
    "theorems.algebra",
)


def flips(expression):
    """The expression with one sign changed, for each sign."""
    if not expression.startswith("-"):
        yield "-" + expression
    for sign in re.finditer(r"(?<![0-9]e)[-+]", expression):
        yield expression[: sign.start()] + "+-"[sign[0] == "+"] + expression[sign.end() :]


def mutants(text):
    """A label and a model file for each flip."""
    for table in TABLES:
        for name, expression in tomllib.loads(text).get(table, {}).items():
            start = text.index(f'\n{name} = "{expression}"', text.index(f"[{table}]"))
            for flipped in flips(expression):
                yield (
                    f"[{table}] {name} = {flipped}",
                    text[:start] + text[start:].replace(expression, flipped, 1),
                )


class Watcher:
    """A pytest plugin that runs the checks which caught earlier flips first, and notes what fails."""

    def __init__(self, earlier):
        self.earlier, self.failure = earlier, None

    def pytest_configure(self):
        settings.register_profile("unshrunk", settings.get_profile("quick"), phases=[Phase.generate])
        settings.load_profile("unshrunk")

    def pytest_collection_modifyitems(self, items):
        rank = {name: -k for k, name in enumerate(self.earlier, 1)}
        items.sort(key=lambda item: rank.get(item.nodeid, 0))

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failure = report.nodeid


def run_pytest(arguments, earlier):
    watcher = Watcher(earlier)
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = pytest.main(
            [*arguments, "-x", "--tb=no", "--assert=plain", "-p", "no:cacheprovider"], [watcher]
        )
    if status and not watcher.failure:
        raise RuntimeError(f"pytest did not run:\n{output.getvalue()}")
    return watcher.failure


def first_failure(arguments, earlier=()):
    """The first check to fail, or None. A fork starts with the libraries loaded and no model read."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(run_pytest, (arguments, earlier))


def main(names):
    results = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for part in ("dynsys", "theorems", "docs/_ext"):
            shutil.copytree(ROOT / part, part)
        for part in ("conftest.py", "pyproject.toml"):
            shutil.copy(ROOT / part, part)
        sys.path.insert(0, folder)
        sys.dont_write_bytecode = False
        for module in PRELOADED:
            importlib.import_module(module)
        gc.freeze()
        for path in sorted(Path("dynsys/papers/models").glob("*.toml")):
            if names and path.stem not in names:
                continue
            text = path.read_text("utf-8")
            paper = next(author for author in AUTHORS if author in tomllib.loads(text)["name"].lower())
            files = sorted(map(str, Path("theorems").glob(f"test_{paper}*.py")))
            files.sort(key=lambda file: path.stem not in Path(file).read_text("utf-8"))
            files.insert(0, "theorems/test_splits.py")
            for label, mutant in mutants(text):
                path.write_text(mutant, "utf-8")
                last = [x for x in results[-1:] if x and x.startswith(tuple(files))]
                failure = (last and first_failure(last)) or first_failure(files, results)
                path.write_text(text, "utf-8")
                if failure and failure not in results and first_failure([failure]):
                    sys.exit(f"{failure} fails with no sign flipped")
                results.append(failure)
                print(f"{path.stem} {label}: {failure or 'MISSED'}", flush=True)
    caught = list(filter(None, results))
    print(f"{len(caught)} of {len(results)} flipped signs made the suite fail")
    return 0 if caught and caught == results else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
