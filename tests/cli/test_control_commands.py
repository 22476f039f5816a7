import json
import shlex

import pytest

import dynsys
from dynsys.cli import main

SATURATED = """infected = ["I"]
[equations]
I = "beta*(1 - I)*I - I - I/(1 + 8*I)"
[parameters]
beta = 1.8
[initial]
I = 0.5
"""
MONTH = "--during gamma=10*gamma --duration 30"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sis.toml").write_text(SATURATED)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line))
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.err if status == 2 else json.loads(printed.out) if "--json" in line else printed.out

    return run


def test_sensitivity(run):
    assert run("sensitivity qi --json")["elasticities"]["A_x"] == pytest.approx(1 / 3)
    assert run("sensitivity riveau --entries --count 3").splitlines()[6].split()[0] == "A[2,1]"


def test_critical(run):
    assert "0.166666666666667" in run("critical macdonald mu")
    assert "fold at 1.71107" in " ".join(run("critical sis.toml beta").split())
    assert run("critical sis.toml beta --json")["backward"] is True


def test_allocate(run):
    assert "gamma[1], gamma[2], gamma[6] (counting from 1: 2, 3, 7)" in run(
        "allocate riveau gamma --factor 10 --count 3"
    )
    assert "certified to be at most 0.9999" in run("allocate riveau gamma,mu --costs mu=2 -o treated.toml")
    assert dynsys.reproduction_number(dynsys.load("treated.toml")).side == -1


def test_pulse(run, tmp_path):
    longest = run(f"pulse riveau {MONTH} --json")["longest_interval"]
    assert run(f"pulse riveau {MONTH} --interval {longest} --json")["r0"] == pytest.approx(1)
    assert "377.3221" in run(f"pulse riveau {MONTH} --times 150 -o month.pdf")
    assert (tmp_path / "month.pdf").read_bytes().startswith(b"%PDF")
    (tmp_path / "seasons.toml").write_text('[equations]\nI = "(3 + sin(2*pi*t))*(1 - I)*I - I"')
    assert "Periodic R0: 3\n" in run("pulse seasons.toml --infected I --period 1")


@pytest.mark.parametrize(
    "line",
    [
        "sensitivity sis.toml",
        "critical sis.toml beta",
        "allocate sis.toml beta --target 0.5",
        "continue sis.toml beta --between 1,1.5",
        "pulse sis.toml --jump I=I/2",
        "pulse sis.toml --jump I=I/2 --interval 1",
    ],
)
def test_json_names_its_format_and_its_model(run, line):
    data = run(f"{line} --json")
    assert (data["format"], data["model"]) == (1, "sis")


def test_continue(run, tmp_path):
    printed = run("continue sis.toml beta -o diagram.svg")
    assert "endemic: unstable from 2 to 1.71107, then stable from 1.71107 to 3" in printed
    assert "<svg" in (tmp_path / "diagram.svg").read_text()


@pytest.mark.parametrize(
    "arguments", ["sis.toml --until 5", "sis.toml lyapunov --function I", "riveau network"]
)
def test_plot(run, tmp_path, arguments):
    run(f"plot {arguments} -o picture.png")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_report_has_the_exit_status_of_a_check(run, tmp_path):
    assert "refuted" in run("report sis.toml --no-plots --time-limit 1e9 -o out.html", status=1)
    assert "Counterexample" in (tmp_path / "out.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("critical sis.toml bta", "did you mean 'beta'"),
        ("critical sis.toml I", "a state, not a parameter"),
        ("continue sis.toml beta --between 1", "two numbers"),
        ("continue sis.toml beta --between 1,x", "takes numbers"),
        ("allocate riveau gamma --count 2", "needs --factor"),
        ("allocate riveau gamma --target nan", "positive number"),
        ("pulse riveau", "does nothing"),
        (f"pulse riveau {MONTH} --patches 1.5", "whole numbers"),
        ("plot sis.toml -o picture.bmp", ".png, .svg or .pdf"),
        ("plot sis.toml phase -o picture.png", "2 to 40 states"),
        ("plot sis.toml bifurcations -o picture.png", "--parameter"),
        ("plot sis.toml network --until 3 -o picture.png", "not for network"),
        ("continue sis.toml beta --variables I,I -o picture.png", "at most 1"),
        ("sweep sis.toml --map missing/map.png", "no folder"),
        ("report sis.toml -o sis.toml", "overwrite the model"),
        ("report sis.toml -o missing/out.html", "no folder"),
    ],
)
def test_bad_input(run, line, message):
    assert message in run(line, status=2)
