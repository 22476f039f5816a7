"""Both global claims on heterogeneous networks of every built-in model, by proof and by simulation.

The papers have one population each, or patches and ponds. These checks go beyond them, and are filed under
the claims that they extend.
"""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dynsys
from dynsys.papers import builtin
from dynsys.testing import networks, starts
from theorems.numerics import assert_orbits_agree, check, costly

claim = pytest.mark.claim

SIDES = {"below": {-1}, "above": {1}, "near": {-1, 1}, "at": {0}}
TRUE, FALSE = {"proved", "supported"}, {"refuted", "contradicted"}
#: These keep each of Diaby's populations alive, whatever the other parameters are.
DEMOGRAPHY = [
    "b3",
    "b6",
    "b7",
    "d3",
    "d4",
    "d5",
    "d6",
    "d7",
    "d8",
    "c33",
    "c36",
    "c44",
    "c46",
    "c55",
    "c56",
    "c64",
    "c66",
    "c77",
    "c88",
]


def draw_network(data, name, side, **options):
    model = data.draw(networks(builtin(name), r0=side, **options))
    assert dynsys.reproduction_number(model).side in SIDES[side]
    return model


def assert_threshold(model, data, accepted):
    report = check(model)
    assert report["threshold"].status in accepted, report["threshold"].reason
    assert_orbits_agree(model, [data.draw(starts(model)) for _ in range(2)])


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(
    "name",
    [
        pytest.param("macdonald", marks=claim("tounsavathdy-10")),
        pytest.param("ross", marks=claim("tounsavathdy-10")),
        pytest.param("tounsavathdy-three-field", marks=claim("tounsavathdy-10")),
        pytest.param("diaby", marks=[claim("diaby-14"), claim("diaby-26")]),
        pytest.param("qi", marks=[claim("qi-05"), claim("qi-06")]),
        pytest.param("riveau", marks=[claim("riveau-08"), claim("riveau-09"), claim("riveau-12")]),
    ],
)
@costly
@given(data=st.data())
def test_with_contact_the_threshold_theorem_is_proved(name, side, data):
    model = draw_network(data, name, side, max_size=2 if name == "riveau" else 5)
    assert_threshold(model, data, {"proved"})
