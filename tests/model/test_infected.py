from pathlib import Path

import numpy as np
import pytest

from dynsys import InputError, Model, load
from dynsys.model.infected import infer_infected

LITERATURE = sorted((Path(__file__).parents[1] / "data" / "literature").glob("*.toml"))
#: A class in quarantine does not transmit, so counting it or not leaves R0 as it is.
QUARANTINE = {"fengthieme-cycle": {"Q"}, "seiqo-endemic": {"Q"}}


@pytest.mark.parametrize("file", LITERATURE, ids=lambda file: file.stem)
def test_classical_models(file):
    model = load(file)
    differing = set(infer_infected(model.replace(infected=[]))) ^ set(model.infected)
    assert differing == QUARANTINE.get(file.stem, set())


@pytest.mark.parametrize(
    ("flows", "infected"),
    [
        pytest.param({"I -> S": "b*I*S", "S -> R": "g*S"}, "S", id="misleading-names"),
        pytest.param({"S -> I": "S*(1 - exp(-b*W))", "-> W": "k*I", "W ->": "W"}, "I W", id="reservoir"),
        pytest.param(
            {"S -> I": "b*S*I", "I -> S": "I", "H -> J": "c*H*I", "J -> H": "J"}, "I J", id="spillover"
        ),
        pytest.param(
            {"T + V -> I": "b*T*V", "-> V": "p*I", "V ->": "V", "I -> T": "I"}, "V I", id="uptake-of-virus"
        ),
        pytest.param(
            {"x -> y": "b*x*y", "y ->": "p*y*z", "-> z": "c*y*z", "z ->": "z"}, "y", id="immune-response"
        ),
        pytest.param(
            {"S -> I": "b*S*I", "I -> H": "I", "I -> R": "g*I", "H -> R": "H"}, "I H", id="hospital"
        ),
    ],
)
def test_structure_decides(flows, infected):
    assert infer_infected(Model(flows=flows)) == tuple(infected.split())


def test_a_network_and_a_transmission_rate_of_zero():
    flows = {"S -> I": "b*S*(A @ I)", "I -> R": "I"}
    assert infer_infected(Model(flows=flows, parameters={"A": np.ones((3, 3)), "b": 0})) == ("I",)


def test_the_candidates_are_listed_when_structure_cannot_tell():
    with pytest.raises(InputError, match="could be x or y; name them with --infected"):
        infer_infected(Model({"x": "x*(1 - x - y)", "y": "y*(2 - y - x)"}))
    with pytest.raises(InputError, match="none look infected"):
        infer_infected(Model({"x": "1 - x"}))
