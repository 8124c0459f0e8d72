import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from hkqra_gis.publish.qgis.forms import form
from hkqra_gis.spec.inputs import CATCHMENTS
from hkqra_gis.style.colours import RISK_CLASSES, SEA_COLOUR
from tests.publish.runs import AWKWARD_NAMES, layer
from tests.publish.system import python_with


def opened_in_qgis(results, tmp_path):
    """The folder is moved first."""
    python, moved = python_with("qgis.core"), shutil.copytree(results, tmp_path / "moved 屯門")
    done = subprocess.run(
        [python, Path(__file__).with_name("qgis_probe.py"), moved, tmp_path / "map.png"],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path)},
        capture_output=True,
        check=False,
    )
    assert done.stdout, done.stderr
    facts = json.loads(done.stdout)
    assert facts["read"]
    assert facts["errors"] == []
    for name, each in (*facts["project"].items(), *facts["alone"].items()):
        assert each["valid"], name
        assert each["source"].startswith(str(moved)), name
        assert "undrawn" not in each.get("classes", {}), name
        if name == "High in the two hillside models":
            neither = layer(moved, "catchments")["high_in"].fillna("neither").eq("neither").sum()
            assert each["classes"].get("High in neither model", 0) == neither
        assert [field for field, alias in each.get("aliases", {}).items() if not alias] in ([], ["fid"]), name
        if "tabs" in each:
            in_form = [field for fields in each["tabs"].values() for field in fields if field in each["aliases"]]
            assert sorted(in_form) == sorted(each["aliases"].keys() - {"fid", "fingerprint"}), name
            assert not any("[%" in tip for tip in each["tips"]), name
    assert facts.get("saved") in (None, ["deposits"]), "a form must not round the values that were left alone"
    return facts | {"map": tmp_path / "map.png"}


@pytest.fixture(scope="module")
def facts(demo_folder, tmp_path_factory):
    return opened_in_qgis(demo_folder, tmp_path_factory.mktemp("qgis"))


def test_forms_have_tabs_words_round_numbers_and_locks(facts, demo_folder):
    top = layer(demo_folder, "catchments").iloc[0]
    for catchments in (facts["alone"]["catchments"], facts["project"]["Catchments: PLL"]):
        assert list(catchments["tabs"])[:2] == ["Summary", "To correct"]
        assert {"rank", "pll", "verdict"} <= set(catchments["tabs"]["Summary"]) & set(catchments["locked"])
        assert {"deposits", "area_m2"} <= set(catchments["tabs"]["To correct"]) - set(catchments["locked"])
        assert catchments["widgets"]["size_class"] == "ValueMap"
        assert catchments["first"]["pll"] == f"{top['pll']:.7f}"
        assert catchments["first"]["catchment_type"] in ("Stream valley (C)", "Hollow (T)", "Open hillside (S)")
        assert f"PLL (deaths/year): {top['pll']:#.3g}<br>" in catchments["tips"][0]
    assert facts["saved"] == ["deposits"]
    assert "Exposures" in facts["project"]["Catchments: PLL"]["tabs"]
    assert "zone" in set(facts["alone"]["facilities"]["locked"]) - set(facts["alone"]["exposures"]["locked"])
    assert facts["alone"]["facilities"]["widgets"]["facility_class"] == "ValueMap"


def test_study_areas_are_drawn_above_the_catchments_and_say_their_year(facts, demo_folder):
    order = list(facts["project"])
    assert order.index("Study areas of the programme") < order.index("Catchments: PLL")
    drawn, first = facts["project"]["Study areas of the programme"], layer(demo_folder, "study_areas").iloc[0]
    assert drawn["titles"][0] == f"Study area {first['study_area_id']}"
    assert f"<br>Year: 1<br>Priority: {first['priority']}<br>" in drawn["tips"][0]


def test_each_kind_of_facility_has_a_layer_of_its_own(facts, demo_folder):
    lines, polygons = layer(demo_folder, "facilities_lines"), layer(demo_folder, "facilities_polygons")
    assert set(lines.geom_type) in ({"LineString"}, {"MultiLineString"})
    assert set(polygons.geom_type) in ({"Polygon"}, {"MultiPolygon"})
    ids = sorted([*lines["facility_id"], *polygons["facility_id"]])
    assert ids == sorted(layer(demo_folder, "facilities")["facility_id"])
    assert [facts["alone"][name]["read_only"] for name in ("facilities", "facilities_lines")] == [False, False]


def test_the_atlases_have_a_page_for_each_top_site_in_order(facts, demo_folder):
    for title, name in (("Top catchments", "catchments"), ("Top man-made slopes", "slopes")):
        top = layer(demo_folder, name).query("rank <= 20 and pll > 0").sort_values("rank")
        for page, site_id in zip(facts["atlases"][title], top[f"{name[:-1]}_id"], strict=True):
            assert page["is_framed"]
            assert site_id in page["text"]
            assert "[%" not in page["text"]


def test_a_field_that_no_spec_knows_is_the_users_to_edit():
    frame = pd.DataFrame(columns=[*(field.name for field in CATCHMENTS.fields), "remarks", "pll"])
    parts = {part.tag: part for part in form("catchments", frame)}
    assert [field.get("name") for field in parts["editable"]] == ["fid", "pll"]
    assert [field.get("name") for field in parts["attributeEditorForm"].find("*[@name='Your columns']")] == ["remarks"]


def test_qgis_styles_and_draws_the_sample(facts, demo_folder):
    order = list(facts["project"])
    assert order.index("Buildings: PLL") < order.index("Catchments: PLL") < order.index("Hillshade") == len(order) - 1
    assert facts["crs"] == "EPSG:2326"
    assert {each["renderer"] for each in facts["alone"].values() if each["crs"]} == {"RuleRenderer"}

    catchments, exposures = layer(demo_folder, "catchments"), layer(demo_folder, "exposures")
    for drawn in (facts["alone"]["catchments"], facts["project"]["Catchments: PLL"]):
        assert drawn["classes"]["10⁻⁴ to 10⁻³ a year"] == catchments["pll"].between(1e-4, 1e-3).sum()
        assert drawn["aliases"]["area_m2"] == "Area (m²)"
        assert drawn["widgets"]["catchment_type"] == "ValueMap"
    assert set(facts["alone"]["proximity_zones"]["classes"]) == {f"Zone {zone}" for zone in range(1, 9)}
    assert {"C1", "C2", "C3", "S1"} <= set(facts["labels"])
    assert "C21" not in facts["labels"]
    below_first = exposures["pll"][exposures["catchment_id"] == catchments["catchment_id"][0]]
    assert sorted(facts["related"]["Catchments: PLL"]) == pytest.approx(sorted(below_first))

    pixels = (imread(facts["map"])[..., :3] * 255).round().reshape(-1, 3)
    for colour in (SEA_COLOUR, *(each.colour for each in RISK_CLASSES[1:5])):
        assert (np.abs(pixels - list(bytes.fromhex(colour[1:]))).max(axis=1) <= 2).sum() > 10, colour
    assert len(np.unique(pixels[np.ptp(pixels, axis=1) == 0])) > 50, "the relief's greys"


def test_awkward_names_stay_text_and_unassessed_slopes_stand_apart(results_of, tmp_path):
    facts = opened_in_qgis(results_of("awkward"), tmp_path)
    project = facts["project"]
    assert project["Catchments: PLL"]["titles"] == AWKWARD_NAMES
    assert project["Buildings: PLL"]["titles"] + project["Buildings as points: PLL"]["titles"] == AWKWARD_NAMES
    assert "<b>&lt;b></b>" in project["Catchments: PLL"]["tips"][1]
    assert {"=1+1", "屯門"} <= set(facts["labels"])
    assert project["Man-made slopes: PLL"]["classes"]["Not assessed"] == 1


@pytest.mark.parametrize(("kind", "crs"), [("tables", ""), ("nothing found", "EPSG:2326"), ("elsewhere", "EPSG:32630")])
def test_qgis_opens_every_kind_of_run(results_of, tmp_path, kind, crs):
    facts = opened_in_qgis(results_of(kind), tmp_path)
    assert facts["crs"] == crs
    assert "Catchments: PLL" in facts["related"]
