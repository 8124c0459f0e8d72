"""The pieces that need no browser."""

import base64
import io
import json
import zlib

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

from hkqra_gis.assessment.hillshade import SEA_SHADE
from hkqra_gis.core.grid import Grid, Raster
from hkqra_gis.publish.report.packing import Packer
from hkqra_gis.publish.report.relief import relief_images
from hkqra_gis.spec import decisions, inputs, slopes
from hkqra_gis.style import words


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (words.figure, 0.056129, "0.0561"),
        (words.figure, 0.99996, "1"),
        (words.figure, 13_347, "13,300"),
        (words.figure, 2.5e-9, "2.5×10⁻⁹"),
        (words.figure, None, "–"),
        (words.toll, 6.198, "6.2 deaths a year"),
        (words.toll, 1.02, "one death a year"),
        (words.toll, 0.076, "one death every 13 years"),
        (words.toll, 2e-7, "one death every 5 million years"),
        (words.percent, 0.001, "<1%"),
        (words.percent, 0.998, ">99%"),
        (words.percent, 1.0, "100%"),
        (words.money, 999_800_000, "HK$1 billion"),
        (words.money, 960_000, "HK$960,000"),
        (words.one_in, 1e-4, "1 in 10,000"),
        (words.whole, pd.NA, "–"),
    ],
)
def test_numbers_in_words(write, value, text):
    assert write(value) == text


@pytest.mark.parametrize(
    ("kind", "classes"),
    [
        ("facility_class", inputs.BUILDING_CLASSES + inputs.ROUTE_CLASSES),
        ("catchment_type", inputs.CATCHMENT_TYPES),
        ("slope_type", slopes.SLOPE_TYPES),
        ("standard", slopes.STANDARDS),
        ("group", slopes.GROUPS),
        ("verdict", decisions.VERDICTS),
        ("individual_verdict", decisions.INDIVIDUAL_VERDICTS),
    ],
)
def test_every_class_has_plain_words(kind, classes):
    assert set(words.LABELS[kind]) == set(classes)


def unpacked(packer, description):
    """The description, with each array in place of its address."""
    block = zlib.decompress(base64.a85decode(packer.text(description).replace("~", "<")))
    start = 4 + int.from_bytes(block[:4], "little")

    def read(item):
        if "offset" not in item:
            return item
        kind = np.dtype(item["type"])
        planes = np.frombuffer(block, np.uint8, item["length"] * kind.itemsize, start + item["offset"])
        return planes.reshape(kind.itemsize, -1).T.copy().view(kind).ravel()

    return json.loads(block[4:start], object_hook=read)


def vertices(shapes):
    axes = []
    for axis in shapes["axes"]:
        steps = axis["short"].astype(int)
        steps[steps == -128] = axis["long"]
        axes.append(steps.cumsum() * shapes["step"])
    return np.column_stack(axes)


def test_shapes_of_every_kind_come_back_within_half_a_step():
    holed = shapely.box(0, 0, 64, 63.5).difference(shapely.box(20, 20, 30, 30))
    geometry = np.array(
        [
            shapely.MultiPolygon([shapely.box(-900, -900, -800, -800), holed]),
            None,
            shapely.LineString([(836_694.05, 819_069.8), (836_630.05, 819_133.3), (0, 9_999_999.9)]),
            shapely.Point(1.26, 2.74),
        ]
    )
    packer = Packer(0.5)
    shapes = unpacked(packer, packer.shapes(geometry))
    assert shapes["dimensions"].tolist() == [2, -1, 1, 0]
    assert shapes["runs"].tolist() == [3, 0, 1, 1]
    assert shapes["vertices"].tolist() == [5, 5, 5, 3, 1]
    assert np.abs(vertices(shapes) - shapely.get_coordinates(geometry)).max() <= 0.25


def test_thinning_spares_the_top_ranks_and_keeps_rings_closed():
    geometry = np.array([shapely.Point(500, -500).buffer(40, quad_segs=50)] * 4000)
    packer = Packer(0.5)
    shapes = unpacked(packer, packer.shapes(geometry, keep_share=0.5))
    assert shapes["vertices"].sum() <= 0.5 * 201 * 4000
    assert set(shapes["vertices"][:1000]) == {201}
    last = shapely.LineString(vertices(shapes)[-shapes["vertices"][-1] :])
    assert last.is_closed
    assert last.hausdorff_distance(geometry[0].exterior) < 1


def test_numbers_keep_the_digits_that_the_page_shows():
    frame = pd.DataFrame(
        {"pll": [1.234567e-9, 0, None], "rank": [16_777_215, 70_001, None], "area_m2": [np.pi, -0.1, 0]}
    )
    packer = Packer(0.5)
    columns = unpacked(packer, packer.table(frame, ("pll", "rank", "area_m2", "absent")))["columns"]
    assert list(columns) == ["pll", "rank", "area_m2"]
    np.testing.assert_allclose(columns["pll"], frame["pll"], rtol=1e-7)
    np.testing.assert_array_equal(columns["rank"], frame["rank"])
    np.testing.assert_allclose(columns["area_m2"], frame["area_m2"], rtol=2e-5)


@pytest.mark.parametrize("length", [0, 1, 2, 3, 50_000])
def test_noise_runs_and_repeats_come_back_exactly_in_text_that_cannot_end_a_script(length):
    noise = np.random.default_rng(0).integers(-(2**31), 2**31, length)
    arrays = {"noise": noise, "runs": np.sort(noise % 7), "repeats": np.resize(noise[:50], length)}
    packer = Packer(0.5)
    description = {name: packer.array(values, "int32") for name, values in arrays.items()}
    for name, values in unpacked(packer, description).items():
        np.testing.assert_array_equal(values, arrays[name])
    text = packer.text(description)
    assert "<" not in text
    # Only the noise takes room: five characters to each four bytes.
    assert len(text) < 5.1 * length + 1000


def test_a_large_hillshade_is_tiled_only_where_there_is_land():
    shades = np.full((600, 2000), SEA_SHADE, np.uint8)
    shades[520:560, 1100:1200] = 255
    overview, tile = relief_images(Raster(shades, Grid(800_000, 848_000, 10, 600, 2000)))
    assert overview["box"] == [800_000, 842_000, 820_000, 848_000]
    assert tile["box"] == [810_240, 842_000, 815_360, 842_880]
    picture = Image.open(io.BytesIO(base64.b64decode(tile["source"].split(",")[1])))
    assert picture.size == (512, 88)
    assert min(picture.getpixel((1150 - 1024, 540 - 512))) > 245
