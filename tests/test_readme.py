"""The README's model, commands and examples, as a new user would copy them."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from dynsys.cli import main

README = Path(__file__).parents[1] / "README.md"
TEXT = README.read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TEXT, re.DOTALL)


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sir.toml").write_text(blocks("toml")[0], "utf-8")


@pytest.mark.parametrize("command", re.findall(r"^\| `dynsys (.*?)`", TEXT, re.MULTILINE))
def test_a_command_proves_the_theorem(command, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(shlex.split(command))
    assert re.search("threshold: proved|The claim is proved", capsys.readouterr().out)


def test_the_python_example_runs():
    failed, attempted = doctest.testfile(str(README), False, encoding="utf-8")
    assert attempted and not failed


def test_the_suite_passes_in_a_project_of_its_own():
    Path("test_mine.py").write_text(blocks("python")[-1], "utf-8")
    result = subprocess.run([sys.executable, "-m", "pytest"], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    assert re.search(r"\b(8|10) passed", result.stdout)


def test_the_table_lists_every_page():
    pages = {f"docs/{path.name}" for path in (README.parent / "docs").glob("*.md")} - {"docs/index.md"}
    linked = set(re.findall(r"\((docs/.*?\.md)\)", TEXT.partition("## Manual")[2]))
    assert pages <= linked
    assert all((README.parent / page).exists() for page in linked)
