"""What users stored with the second release opens whole. Fresh risks may differ from the stored ones."""

import datetime
import re
import tomllib
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest

import hkqra_gis
from hkqra_gis.assessment import assembly
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.spec.corrections import CORRECTABLE
from hkqra_gis.spec.field import Field
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from tests.promises.stored import CATCHMENT, RELEASE_2, copy_of, digest_of, read_layer, succeed
from tests.promises.surface import contents
from tests.publish.test_sheets import assert_says, pages
from tests.publish.test_sheets import pytestmark as needs_poppler

FOLDERS = {"results": "pipeline.toml", "runout_results": "runout.toml"}
IDS = {
    "catchments": ["catchment_id"],
    "facilities": ["facility_id"],
    "slopes": ["slope_id"],
    "exposures": ["catchment_id", "facility_id"],
}
DEPOSITS, SPLIT, SLOPE = "H824752-802662", "H824532-802418", "0SE-A/C36"
OWN_VALUES = {
    ("catchments", "priority"): {CATCHMENT: "urgent", DEPOSITS: "low"},
    ("catchments", "checks"): {CATCHMENT: 2},
    ("catchments", "status"): {CATCHMENT: "已視察"},
    ("catchments", "visited"): {CATCHMENT: datetime.date(2026, 3, 9)},
    ("facilities", "population"): {"BLD021": "about 12"},
    ("exposures", "population"): {(CATCHMENT, "BLD025"): 7},
    ("slopes", "programme_status"): {SLOPE: "ask the owner"},
}
TAKEN = {
    ("catchments", "priority"): (Field("priority", "integer", "The order of action"), 1),
    ("catchments", "checks"): (Field("checks", "text", "What to verify first"), "zones"),
    ("facilities", "population"): (Field("population", "number", "Its residents"), 30.0),
    ("slopes", "programme_status"): (Field("programme_status", "text", "Progress", choices=("studying",)), "studying"),
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return copy_of(RELEASE_2, tmp_path_factory.mktemp("release_2"))


@pytest.fixture(scope="module")
def reviewed(stored):
    return hkqra_gis.run(stored / "reviewed.toml", stored / "reviewed")


@pytest.fixture
def later_release(monkeypatch):
    """One that has fields of the names in TAKEN, and lets two of them be corrected."""
    for (layer, name), (field, _) in TAKEN.items():
        monkeypatch.setitem(OUTPUT_FIELDS, name, OUTPUT_FIELDS.get(name, field))
        if layer != "catchments":
            spec, *others = CORRECTABLE[layer]
            monkeypatch.setitem(CORRECTABLE, layer, (replace(spec, fields=(*spec.fields, field)), *others))

    def merged(parts, merged=assembly.merged):
        whole = merged(parts)
        for (layer, name), (_, value) in TAKEN.items():
            for frames, key in ((whole.layers, layer), (whole.tables, f"ranked_{layer}")):
                frames[key] = frames[key].assign(**{name: frames[key].get(name, value)})
        return whole

    monkeypatch.setattr(assembly, "merged", merged)


def changed(stored, name, old, new):
    text = (stored / "reviewed.toml").read_text(encoding="utf-8")
    assert old in text
    (stored / name).write_text(text.replace(old, new), encoding="utf-8")
    return stored / name


def own_column(frame, name):
    return f"own_{name}" if f"own_{name}" in frame else name


def own_values(layers):
    return {
        (layer, name): layers[layer].set_index(IDS[layer])[own_column(layers[layer], name)].dropna().to_dict()
        for layer, name in OWN_VALUES
    }


def test_the_stored_files_are_as_they_were_released():
    assert digest_of(RELEASE_2) == "18786ac5c3817173", "restore tests/promises/release_2; it is never regenerated"


@pytest.mark.parametrize("folder", FOLDERS)
@pytest.mark.parametrize(("layer", "site"), [("catchments", CATCHMENT), ("facilities", "BLD021"), ("slopes", SLOPE)])
def test_explain_gives_the_stored_risk(stored, folder, layer, site):
    pll = read_layer(stored / folder / "risk.gpkg", layer).set_index(IDS[layer]).loc[site, "pll"]
    output = succeed("explain", stored / folder, site)
    assert pytest.approx(pll, rel=1e-4) in [float(number) for number in re.findall(r"\d+\.\d+(?:e-\d+)?", output)]
    assert "WARNING" not in output


@needs_poppler
@pytest.mark.parametrize("folder", FOLDERS)
def test_sheets_give_the_stored_risk(stored, folder, tmp_path):
    for layer, site in (("catchments", CATCHMENT), ("slopes", SLOPE)):
        row = read_layer(stored / folder / "risk.gpkg", layer).set_index(IDS[layer]).loc[site]
        (page,) = pages(stored / folder, tmp_path / "sheet.pdf", site)
        assert_says(page, site, "West Hills")
        assert float(re.search(r"PLL([\d.]+)", page)[1]) == pytest.approx(row["pll"], rel=0.01)


@pytest.mark.parametrize("folder", FOLDERS)
def test_site_drafts_a_study_that_runs(stored, folder, tmp_path):
    succeed("site", stored / folder, CATCHMENT, "--out", tmp_path / "site")
    results = hkqra_gis.run(next((tmp_path / "site").glob("*.toml")))
    old = read_layer(stored / folder / "risk.gpkg", "exposures").query("catchment_id == @CATCHMENT")
    assert set(results.site_facilities["facility_id"]) == set(old["facility_id"])
    assert results.site_facilities["pll"].sum() > 0


def test_diff_names_the_second_rounds_edits_and_a_change_of_method(stored, reviewed):
    output = succeed("diff", stored / "results", stored / "reviewed", "--top", 0)
    assert f"{SPLIT}~2" in output
    assert re.search(r"storeys 1 -> 2", output)
    assert re.search(r"method.*runout.*report_191", succeed("diff", stored / "runout_results", stored / "reviewed"))


@pytest.mark.parametrize(("folder", "pipeline"), FOLDERS.items())
def test_a_run_replaces_the_folder_with_all_that_it_had(tmp_path, folder, pipeline):
    out = (stored := copy_of(RELEASE_2, tmp_path)) / folder
    before = set(contents(out, folder))
    succeed("run", stored / pipeline, "--out", out)
    assert list(out.glob("*.kept-*")) == []
    assert before - set(contents(out, folder)) == set()


def test_the_edits_of_both_rounds_are_listed(reviewed):
    listed = reviewed.corrections
    assert listed["edit_id"].tolist() == list(range(1, 23))
    assert listed["edit_round"].tolist() == [1] * 13 + [2] * 9
    assert listed.query("status != 'applied'")[["status", "record"]].to_numpy().tolist() == [
        ["undone", "BLD043"],
        ["undone", "BLD021"],
    ]


def test_the_edits_of_both_rounds_are_made(stored, reviewed):
    catchments, facilities, slopes, exposures = (reviewed.layers[name].set_index(ids) for name, ids in IDS.items())
    assert facilities.loc[["BLD021", "drawn", "BLD043"], "storeys"].tolist() == [2, 2, 3]
    assert "BLD034" not in exposures.index.get_level_values("facility_id")
    assert exposures.loc[(CATCHMENT, "BLD025"), "zone"] == 4
    assert catchments.loc[DEPOSITS, "deposits"] == "many"
    assert "H824592-802688" not in catchments.index
    parts = read_layer(stored / "round_2.gpkg", "catchments").query("catchment_id == @SPLIT")
    assert sorted(catchments.loc[[SPLIT, f"{SPLIT}~2"], "area_m2"]) == pytest.approx(sorted(parts.area), abs=0.01)
    assert slopes.loc[SLOPE, "standard"] == "robust"
    assert reviewed.landslides.set_index("landslide_id").loc["LS033", "validated"]
    capacities = reviewed.barriers.set_index("barrier_id")["capacity_m3"]
    assert capacities[["0SE-A/ND2", "new"]].tolist() == [400, 900]


def test_the_model_file_gives_the_rates(stored, reviewed):
    text = (stored / "model.toml").read_text(encoding="utf-8")
    rate = tomllib.loads(text)["sources"]["per_km2_year"]
    (stored / "double.toml").write_text(re.sub(r"(?m)^per_km2_year = .*", f"per_km2_year = {2 * rate}", text), "utf-8")
    doubled = hkqra_gis.run(changed(stored, "doubled.toml", "model.toml", "double.toml"))
    before, after = (each.rasters["susceptibility"].values.max() for each in (reviewed, doubled))
    assert after == pytest.approx(2 * before, rel=0.01)
    assert before > 0


def test_own_columns_come_through_to_the_layers_the_lists_and_the_forms(stored, reviewed):
    assert own_values(reviewed.layers) == OWN_VALUES
    written = {layer: read_layer(stored / "reviewed" / "risk.gpkg", layer) for layer in IDS}
    visited = {("catchments", "visited"): {CATCHMENT: pd.Timestamp("2026-03-09")}}
    assert own_values(written) == OWN_VALUES | visited
    # `status` is a field of corrections.csv, with a list of choices, but not of this layer.
    assert pd.read_csv(stored / "reviewed" / "ranked_catchments.csv")["status"].dropna().tolist() == ["已視察"]
    project = ElementTree.fromstring(zipfile.ZipFile(stored / "reviewed" / "risk.qgz").read("risk.qgs"))
    form = project.find(".//maplayer[id='catchments_fill_layer']")
    assert form.find(".//attributeEditorContainer[@name='Your columns']/*[@name='status']") is not None
    assert form.find("fieldConfiguration/field[@name='status']/editWidget").get("type") == "TextEdit"
    assert form.find("editable/field[@name='status']") is None


def test_own_columns_survive_a_release_that_takes_their_names(stored, later_release, tmp_path):
    results = hkqra_gis.run(stored / "reviewed.toml", tmp_path)
    again = hkqra_gis.run(changed(stored, "again.toml", "round_2.gpkg", (tmp_path / "risk.gpkg").as_posix()))
    for each in (results, again):
        assert own_values(each.layers) == OWN_VALUES
        assert "not applied" not in set(each.corrections["status"])
    for layer, name in TAKEN:
        assert not results.layers[layer][name].isin(list(OWN_VALUES[layer, name].values())).any()
        assert {name, f"own_{name}"} <= set(pd.read_csv(tmp_path / f"ranked_{layer}.csv"))
        assert any(f"`own_{name}`" in warning for warning in results.summary["warnings"])
    assert not any("own_" in warning for warning in again.summary["warnings"])


def test_an_own_column_of_a_stored_folder_is_not_read_as_a_later_field(stored, later_release):
    folder = ResultFolder(stored / "results")
    assert "urgent" not in set(folder.sites("catchments").get("priority", ()))
    assert "about 12" not in set(folder.layer("facilities").get("population", ()))


def test_read_results_gives_the_own_columns_of_a_stored_folder(stored, later_release):
    results = hkqra_gis.read_results(stored / "results")
    for frame in (results.catchments, results.ranked_catchments):
        assert frame[own_column(frame, "priority")].dropna().tolist() == ["urgent"]
    for frame in (results.facilities, results.ranked_facilities):
        assert frame[own_column(frame, "population")].dropna().tolist() == ["about 12"]


def test_an_own_column_is_not_taken_for_a_field_that_this_run_lacks(stored, tmp_path):
    """Without the input `districts`, no layer has `district`."""
    pipeline = changed(stored, "plain.toml", 'districts = "inputs/districts.geojson"\n', "")
    pipeline.write_text(pipeline.read_text().replace('corrections = "round_2.gpkg"\n', ""))
    hkqra_gis.run(pipeline, tmp_path / "first")
    copy = tmp_path / "first" / "risk.gpkg"
    read_layer(copy, "catchments").assign(district="mine", storeys="two").to_file(copy, layer="catchments")
    pipeline.write_text(pipeline.read_text().replace("[inputs]", f"[inputs]\ncorrections = '{copy}'"))
    results = hkqra_gis.run(pipeline, tmp_path / "second")
    for catchments in (results.catchments, read_layer(tmp_path / "second" / "risk.gpkg", "catchments")):
        assert catchments[["district", "storeys"]].drop_duplicates().to_numpy().tolist() == [["mine", "two"]]
    assert results.ranked_sites["district"].isna().all()
