import math
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from dynsys import InputError
from dynsys.spatial import Habitat
from dynsys.spatial.habitat import laplacian

ELBOW = np.array([[1, 0, 0], [1, 1, 0]], dtype=bool)


@pytest.mark.parametrize(
    ("habitat", "area"),
    [
        (Habitat.interval("1/3", cells=7), 1 / 3),
        (Habitat.disc(2, cells=9), 4 * math.pi),
        (Habitat.mask(ELBOW, spacing=2), 12),
    ],
)
def test_diffusion_is_metzler_and_conserves_mass_exactly(habitat, area):
    assert habitat.volumes.sum() == approx(area)
    weights = np.rint(habitat.volumes / habitat.volumes[0]).astype(int).tolist()
    rows, columns = [Fraction(0)] * habitat.cells, [Fraction(0)] * habitat.cells
    for row, column, entry in laplacian(habitat).cells():
        assert (entry < 0) == (row == column)
        rows[row] += entry
        columns[column] += weights[row] * entry
    assert not any(rows) and not any(columns)


def test_the_radial_laplacian_of_r_squared_is_four():
    disc = Habitat.disc(1, cells=10)
    assert (100 * laplacian(disc).floats() @ disc.coordinates["r"] ** 2)[:-1] == approx(4)


def test_a_mask_is_laid_out_as_an_image():
    habitat = Habitat.mask(ELBOW, spacing=2)
    assert habitat.sides == ("bank", "left", "top", "bottom")
    assert (habitat.coordinates["x"].tolist(), habitat.coordinates["y"].tolist()) == ([1, 1, 3], [1, 3, 3])
    np.testing.assert_array_equal(habitat.grid([1, 2, 3]), [[1, np.nan, np.nan], [2, 3, np.nan]])
    assert (habitat.size, str(habitat)) == (6, "a 2 x 3 mask in 3 cells")


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "I;16"])
def test_dark_pixels_are_the_habitat(tmp_path, mode):
    if mode == "I;16":
        image = Image.fromarray(np.where(ELBOW, 9000, 60000).astype(np.uint16))
    else:
        image = Image.fromarray(np.where(ELBOW, 0, 255).astype(np.uint8)).convert(mode)
    image.save(tmp_path / "river.png")
    assert (Habitat.image(tmp_path / "river.png").inside == ELBOW).all()
    assert (Habitat.image(tmp_path / "river.png", light=True).inside == ~ELBOW).all()


def test_transparent_pixels_are_outside_and_arrays_are_read_as_they_are(tmp_path):
    pixels = np.zeros((2, 3, 4), np.uint8)
    pixels[ELBOW, 3] = 255
    Image.fromarray(pixels).save(tmp_path / "river.png")
    np.save(tmp_path / "river.npy", ELBOW)
    for name in ("river.png", "river.npy"):
        assert (Habitat.image(tmp_path / name).inside == ELBOW).all()


def test_files_that_hold_no_mask(tmp_path):
    (tmp_path / "text.png").write_text("a river")
    np.save(tmp_path / "objects.npy", np.array([[None]]), allow_pickle=True)
    Image.new("1", (5000, 5000)).save(tmp_path / "huge.png")
    Image.new("L", (4, 4), 255).save(tmp_path / "blank.png")
    messages = {"text.png": "not an image", "objects.npy": "cannot read", "absent.png": "cannot read"}
    for name, message in {**messages, "huge.png": "scale it down", "blank.png": "no cell"}.items():
        with pytest.raises(InputError, match=message):
            Habitat.image(tmp_path / name)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Habitat.interval(0), "must be positive"),
        (lambda: Habitat.disc("sqrt(2)"), "rational"),
        (lambda: Habitat.disc(math.nan), "finite"),
        (lambda: Habitat.interval(1, cells=2.5), "whole number"),
        (lambda: Habitat.mask([1, 0]), "two dimensions"),
        (lambda: Habitat.mask([[1, 0], [1]]), "same length"),
        (lambda: Habitat.mask([[0.5]]), "true and false"),
        (lambda: Habitat.mask(ELBOW).grid([1, 2]), "each of the 3 cells"),
    ],
)
def test_bad_habitats(build, message):
    with pytest.raises(InputError, match=message):
        build()
