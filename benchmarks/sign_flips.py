"""Does the theorem suite notice a wrong sign in a built-in model?

Each plus and minus of each equation, definition and new infection is flipped in turn, the unwritten plus
of a first term too, in a temporary copy of the project. The paper's checks then run until one fails.

    python benchmarks/sign_flips.py [MODEL ...]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
TABLES = ("equations", "definitions", "new_infections")
AUTHORS = ("riveau", "diaby", "qi", "tounsavathdy", "ospina")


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


def first_failure(copy, paper):
    """The first of the paper's checks to fail, or None. Checks that failed before run first."""
    arguments = ["theorems", "--paper", paper, "--exitfirst", "--failed-first", "--tb=no", "-q", "-rfE"]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *arguments],
        cwd=copy,
        env=os.environ | {"PYTHONPATH": str(copy)},
        capture_output=True,
        text=True,
    )
    failure = re.search(r"^(?:FAILED|ERROR) (\S+)", run.stdout, re.MULTILINE)
    if run.returncode and not failure:
        sys.exit(f"pytest did not run:\n{run.stdout}{run.stderr}")
    return failure and failure[1]


def main(names):
    tried = missed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for part in ("dynsys", "theorems", "docs/_ext"):
            shutil.copytree(ROOT / part, copy / part)
        for part in ("conftest.py", "pyproject.toml"):
            shutil.copy(ROOT / part, copy)
        sound = set()
        for path in sorted((copy / "dynsys/papers/models").glob("*.toml")):
            if names and path.stem not in names:
                continue
            text = path.read_text("utf-8")
            paper = next(author for author in AUTHORS if author in tomllib.loads(text)["name"].lower())
            if paper not in sound and (failure := first_failure(copy, paper)):
                sys.exit(f"{failure} fails with no sign flipped")
            sound.add(paper)
            for label, mutant in mutants(text):
                path.write_text(mutant, "utf-8")
                failure = first_failure(copy, paper)
                tried, missed = tried + 1, missed + (not failure)
                print(f"{path.stem} {label}: {failure or 'MISSED'}", flush=True)
            path.write_text(text, "utf-8")
    print(f"{tried - missed} of {tried} flipped signs made the suite fail")
    return 1 if missed or not tried else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
