"""What users stored with format 1 opens whole. Fresh risks may differ from the stored ones."""

import json
import re
import shutil
import tomllib

import pytest

import hkqra_gis
from hkqra_gis.spec.pipeline_file import PipelineFile
from tests.promises.stored import CATCHMENT, FORMAT_1, copy_of_format_1, digest_of, read_layer, succeed
from tests.promises.surface import contents

IDS = {
    "catchments": ["catchment_id"],
    "exposures": ["catchment_id", "facility_id"],
    "landslides": ["landslide_id"],
    "slopes": ["slope_id"],
}
# The values that an officer may have checked and left alone.
KEPT = {
    "catchments": ["catchment_type", "area_m2", "relief_m", "gradient_deg", "drainage_line", "deposits", "n_recent"],
    "exposures": ["facility_class", "protected", "use_main", "zone"],
    "landslides": ["age", "width_m"],
    "slopes": ["slope_type", "standard", "height_m", "angle_deg", "cnpcs"],
}
DEPOSITS, SLOPE, DELETED = "H824752-802662", "0SE-A/C36", ("H824592-802688", "BLD020")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return copy_of_format_1(tmp_path_factory.mktemp("format_1"))


@pytest.fixture(scope="module")
def reviewed(stored):
    return hkqra_gis.run(stored / "reviewed.toml", stored / "reviewed")


@pytest.fixture(scope="module")
def unedited(stored):
    """The same run from the GeoPackage before its edits, to show what they change under today's model."""
    text = (stored / "reviewed.toml").read_text(encoding="utf-8").replace("reviewed.gpkg", "results/risk.gpkg")
    (stored / "unedited.toml").write_text(text, encoding="utf-8")
    return hkqra_gis.run(stored / "unedited.toml")


def by_id(results, layer):
    return results.layers[layer].set_index(IDS[layer])


def supplied(record):
    return set(record["supplied"].split(","))


def test_the_stored_files_are_as_they_were_released():
    assert digest_of(FORMAT_1) == "c1280deaaedefd4a", "restore tests/promises/format_1; it is never regenerated"


@pytest.mark.parametrize("path", sorted(FORMAT_1.rglob("*.toml")), ids=lambda path: path.name)
def test_a_pipeline_file_is_accepted_with_all_its_inputs(path):
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    settings = PipelineFile.model_validate(document)
    assert settings.model_fields_set >= document.keys()
    assert {name for name, source in settings.inputs if source} == document.get("inputs", {}).keys()


@pytest.mark.parametrize(
    ("layer", "site"),
    [
        ("catchments", CATCHMENT),
        ("catchments", "H824592-802688"),
        ("facilities", "BLD029"),
        ("facilities", "RD1-2"),
        ("slopes", SLOPE),
        ("slopes", "0SE-A/F22"),
    ],
)
def test_explain_gives_the_stored_risk(stored, layer, site):
    sites = read_layer(stored / "results" / "risk.gpkg", layer)
    column = "facility_id" if layer == "facilities" else IDS[layer][0]
    output = succeed("explain", stored / "results", site)
    numbers = [float(number) for number in re.findall(r"\d+\.\d+(?:e-\d+)?", output)]
    assert site in output
    assert pytest.approx(sites.set_index(column).loc[site, "pll"], rel=1e-4) in numbers
    # Nobody edited this folder, so a later model must not say that somebody did.
    assert "This agrees with risk.gpkg." in output


def test_diff_compares_the_folder_with_a_fresh_run(stored, tmp_path):
    text = (stored / "pipeline.toml").read_text(encoding="utf-8").replace('slopes = "inputs/slopes.geojson"\n', "")
    (stored / "changed.toml").write_text(text.replace('update = "half"', 'update = "none"'), encoding="utf-8")
    succeed("run", stored / "changed.toml", "--out", tmp_path / "new")
    output = succeed("diff", stored / "results", tmp_path / "new", "--top", 0)
    assert re.search(r"update.*half.*none", output)
    assert [
        each for each in read_layer(stored / "results" / "risk.gpkg", "slopes")["slope_id"] if each not in output
    ] == []


def test_diff_names_the_corrections(stored, reviewed):
    output = succeed("diff", stored / "results", stored / "reviewed", "--top", 0)
    assert SLOPE in output and CATCHMENT in output
    assert re.search(r"standard old -> robust", output)


def test_site_drafts_a_study_that_runs(stored, tmp_path):
    succeed("site", stored / "results", CATCHMENT, "--out", tmp_path / "site")
    results = hkqra_gis.run(next((tmp_path / "site").glob("*.toml")))
    old = read_layer(stored / "results" / "risk.gpkg", "exposures").query("catchment_id == @CATCHMENT")
    assert set(results.site_facilities["facility_id"]) == set(old["facility_id"])
    assert results.site_facilities["pll"].sum() > 0


def test_a_run_replaces_the_folder_and_keeps_the_users_files(tmp_path):
    out = (stored := copy_of_format_1(tmp_path)) / "results"
    before = set(contents(out, "results"))
    (out / "notes.txt").write_text("mine", encoding="utf-8")
    (out / "projection.csv").write_text("edited\n", encoding="utf-8")
    created = json.loads((out / "summary.json").read_bytes())["created"]
    succeed("run", stored / "pipeline.toml", "--out", out)
    assert json.loads((out / "summary.json").read_bytes())["created"] != created
    assert (out / "notes.txt").read_text(encoding="utf-8") == "mine"
    # Had the old list of results been misread, every file would be kept as the user's.
    kept = list(out.glob("*.kept-*"))
    assert [path.name.partition(".")[0] for path in kept] == ["projection"]
    assert kept[0].read_text(encoding="utf-8") == "edited\n"
    assert before - set(contents(out, "results")) == set()


@pytest.mark.parametrize("layer", IDS)
def test_every_reviewed_record_is_read_with_its_values(stored, reviewed, layer):
    given = read_layer(stored / "reviewed.gpkg", layer).set_index(IDS[layer]).sort_index()
    found = by_id(reviewed, layer).sort_index()
    assert list(found.index) == list(given.index)
    for column in KEPT[layer]:
        known = given[column].dropna()
        assert found.loc[known.index, column].tolist() == pytest.approx(known.tolist()), column


@pytest.mark.parametrize("layer", ["catchments", "exposures", "slopes"])
def test_old_fingerprints_show_no_edit_where_there_was_none(stored, unedited, layer):
    old = read_layer(stored / "results" / "risk.gpkg", layer).set_index(IDS[layer])
    found = by_id(unedited, layer)
    assert {key: supplied(found.loc[key]) for key in old.index} == {key: supplied(row) for key, row in old.iterrows()}


def test_a_storey_count_corrected_in_one_row_holds_in_all(reviewed, unedited):
    after, before = (by_id(each, "exposures").xs("BLD021", level="facility_id") for each in (reviewed, unedited))
    assert (before["storeys"].tolist(), after["storeys"].tolist()) == ([3] * 4, [1] * 4)


def test_a_corrected_zone_raises_the_risk(reviewed, unedited):
    after, before = (by_id(each, "exposures").loc[CATCHMENT, "BLD025"] for each in (reviewed, unedited))
    assert (before["zone"], after["zone"], "zone" in supplied(after)) == (7, 4, True)
    assert after["pll"] > before["pll"]


def test_a_deleted_exposure_stays_out_and_is_listed(reviewed, unedited):
    assert DELETED in by_id(unedited, "exposures").index
    assert DELETED not in by_id(reviewed, "exposures").index
    assert DELETED[1] in reviewed.problems.to_csv()


def test_a_corrected_catchment_value_is_supplied(reviewed, unedited):
    after, before = (by_id(each, "catchments").loc[DEPOSITS] for each in (reviewed, unedited))
    assert (before["deposits"], after["deposits"], supplied(after) - {""}) == ("some", "many", {"deposits"})
    assert DEPOSITS in set(reviewed.problems["record"])


def test_a_ruling_on_a_landslide_makes_its_catchment_historical(reviewed):
    slide = by_id(reviewed, "landslides").loc["LS033"]
    assert slide["validated"] and slide["credible_path"]
    assert by_id(reviewed, "catchments").loc[slide["catchment_id"], "historical"]


def test_a_corrected_slope_standard_lowers_the_risk(reviewed, unedited):
    after, before = (by_id(each, "slopes").loc[SLOPE] for each in (reviewed, unedited))
    assert (before["standard"], after["standard"]) == ("old", "robust")
    assert 0 < after["pll"] < before["pll"]


@pytest.mark.parametrize(
    ("role", "layer", "record", "column", "value"),
    [
        ("exposures", "exposures", (CATCHMENT, "BLD025"), "zone", 4),
        ("catchments", "catchments", DEPOSITS, "deposits", "many"),
        ("crowns", "landslides", "LS033", "validated", True),
        ("slopes", "slopes", SLOPE, "standard", "robust"),
    ],
)
def test_a_reviewed_layer_can_be_given_alone(stored, role, layer, record, column, value):
    text = re.sub(rf"(?m)^{role} = .*\n", "", (stored / "pipeline.toml").read_text(encoding="utf-8"))
    pipeline = stored / f"{role}.toml"
    pipeline.write_text(text.replace("[inputs]", f'[inputs]\n{role} = "reviewed.gpkg"'), encoding="utf-8")
    assert by_id(hkqra_gis.run(pipeline), layer).loc[record, column] == value


@pytest.mark.parametrize(
    ("layer", "name"), [("catchments", "pll_runout"), ("slopes", "status"), ("landslides", "rank")]
)
def test_an_own_column_survives_under_a_name_that_was_taken_later(stored, tmp_path, layer, name):
    copy = shutil.copy(stored / "reviewed.gpkg", tmp_path)
    read_layer(copy, layer).assign(**{name: "mine"}).to_file(copy, layer=layer)
    text = (stored / "pipeline.toml").read_text(encoding="utf-8")
    (stored / "own.toml").write_text(text.replace("[inputs]", f"[inputs]\ncorrections = '{copy}'"), encoding="utf-8")
    found = hkqra_gis.run(stored / "own.toml").layers[layer]
    assert found["own_pll_runout" if layer == "catchments" else name].dropna().unique().tolist() == ["mine"]
