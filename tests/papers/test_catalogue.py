import json

import pytest

import dynsys
from dynsys.cli import main
from dynsys.papers import builtin, builtin_names

NAMES = [f"{name}:{key}" for name, sets in builtin_names().items() for key in sets]


def printed(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["models", *arguments])
    assert stop.value.code == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("name", NAMES)
def test_only_the_first_set_has_the_default_values(name):
    stem, key = name.split(":")
    assert (builtin(name).replace(name="") == builtin(stem).replace(name="")) == (
        key == builtin_names()[stem][0]
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("macdonold", "did you mean 'macdonald'"),
        ("../sets/ross", "neither a file nor a built-in model"),
        ("ross:tables", "it has table, code"),
        ("qi:table", "it has only one"),
    ],
)
def test_unknown_names(name, message):
    with pytest.raises(dynsys.InputError, match=message):
        builtin(name)


def test_the_command_lists_every_model(capsys):
    listed = [line.split()[0] for line in printed(capsys).split("\n\n")[0].splitlines() if line[0] != " "]
    assert listed == list(json.loads(printed(capsys, "--json"))["models"]) == list(builtin_names())


@pytest.mark.parametrize("name", ["riveau", "ross:code"])
def test_the_command_prints_a_file_of_the_model(capsys, tmp_path, name):
    (tmp_path / "model.toml").write_text(printed(capsys, name))
    assert dynsys.load(tmp_path / "model.toml") == builtin(name)
