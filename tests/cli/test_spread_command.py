import json
import shlex

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from dynsys.cli import main
from dynsys.papers import river_mask

SNAILS = "tounsavathdy-quasi-steady --diffusion S=d --until 150"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(arguments):
        with pytest.raises(SystemExit) as stop:
            main(["spread", *shlex.split(arguments)])
        return stop.value.code, *capsys.readouterr()

    return run


def test_a_front_on_an_interval(run):
    status, out, err = run(
        f"{SNAILS} --interval 70 --cells 500 --boundary zero-flux --profile 'S=7e-4*(x < 2)' --json"
    )
    assert (status, err) == (0, "")
    assert json.loads(out)["variables"]["S"]["front_speed"] == approx(0.3613, rel=0.02)


def test_a_river_from_an_image_with_an_endemic_source(run):
    Image.fromarray(~river_mask(32)).save("river.png")
    conditions = "--boundary S.top=dirichlet:7e-4 --boundary zero-flux --boundary S.bottom=robin:0.5"
    status, out, err = run(f"{SNAILS} --image river.png {conditions} --set S=0 --frames 3 -o a.gif -o a.npz")
    assert status == 0 and "a 32 x 32 mask" in out and "Wrote a.gif." in out
    assert "cells of width 1 are coarse" in err
    with np.load("a.npz") as data:
        snails = data["values/S"]
    assert (np.isnan(snails[-1]) == ~river_mask(32)).all()
    assert np.nanmax(snails[0]) == 0 < np.nanmax(snails[1, -1]) < np.nanmin(snails[1, 0])


def test_progress_is_shown_on_a_terminal(run, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    _, out, err = run(f"{SNAILS} --disc 5 --cells 5 --boundary dirichlet --json")
    assert "100%" in err and json.loads(out)["times"][-1] == 150


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--interval 5", "no boundary condition for S"),
        ("--interval 5 --boundary S.left=zero-flux", "on the side right"),
        ("--interval 5 --boundary neumann", "--boundary takes zero-flux"),
        ("--boundary zero-flux", "exactly one of"),
        ("--disc 5 --spacing 2 --boundary zero-flux", "are for an image"),
        ("--image absent.png --boundary zero-flux", "cannot read absent.png"),
        ("--disc 5 --boundary zero-flux -o a.mp4", "must end in"),
        ("--disc 5 --boundary zero-flux -o nowhere/a.png", "no folder nowhere"),
        ("--disc 5 --boundary zero-flux --variables s", "did you mean 'S'"),
        ("--disc 5 --boundary zero-flux --frames 1", "--frames"),
        ("--disc 5 --boundary zero-flux --until nan", "--until"),
    ],
)
def test_bad_input(run, arguments, message):
    status, out, err = run(f"{SNAILS} {arguments}")
    assert (status, out) == (2, "") and message in err


def test_the_image_of_the_habitat_is_not_overwritten(run):
    Image.fromarray(~river_mask(32)).save("river.png")
    status, _, err = run(f"{SNAILS} --image river.png --boundary zero-flux -o ./river.png")
    assert status == 2 and "overwrite the habitat's image" in err
