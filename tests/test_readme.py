"""The README's model, commands and examples, as a new user would copy them."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from dynsys.cli import main

README = Path(__file__).parents[1] / "README.md"
TEXT = README.read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TEXT, re.DOTALL)


@pytest.fixture(autouse=True)
def project(pytester):
    pytester.makefile(".toml", sir=blocks("toml")[0])
    return pytester


@pytest.mark.parametrize("command", re.findall(r"^\| `dynsys (.*?)`", TEXT, re.MULTILINE))
def test_a_command_proves_the_theorem(command, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(shlex.split(command))
    assert re.search("threshold: proved|The claim is proved", capsys.readouterr().out)


def test_the_python_example_runs():
    failed, attempted = doctest.testfile(str(README), False, encoding="utf-8")
    assert attempted and not failed


def test_the_suite_passes_in_a_project_of_its_own(project):
    project.makepyfile(test_mine=blocks("python")[-1])
    result = project.runpytest_subprocess()
    assert result.ret == 0
    assert result.parseoutcomes()["passed"] >= 8


def test_the_table_lists_every_page():
    pages = {f"docs/{path.name}" for path in (README.parent / "docs").glob("*.md")} - {"docs/index.md"}
    linked = set(re.findall(r"\((docs/.*?\.md)\)", TEXT.partition("## Manual")[2]))
    assert pages <= linked
    assert all((README.parent / page).exists() for page in linked)
