import json
import re
import shutil

import numpy as np
import pyogrio
import pytest

from hkqra_gis.results import ID_FIELDS
from hkqra_gis.spec.inputs import CATCHMENTS
from hkqra_gis.spec.result_format import ALWAYS_CARRIED, SLOT_DIGITS
from tests.publish import runs
from tests.publish.runs import AWKWARD_NAMES, layer, summary
from tests.support import hkqra


def explained(folder, site_id):
    result = hkqra("explain", folder, site_id)
    assert result.exit_code == 0, result.output
    return result.output


def recomputed_pll(text):
    return float(re.search(r"^PLL = (\S+) deaths a year\nThis agrees", text, re.MULTILINE)[1])


def rows(text, start):
    """The four figures, H1 to H4, of each row that starts so."""
    lines = (re.split(r" {2,}", line.strip()) for line in text.splitlines() if line.startswith(f"  {start}"))
    return np.array([[float(cell) for cell in cells[1:5]] for cells in lines])


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("catchments", ["catchment_type"]),
        ("facilities", ["facility_class"]),
        ("slopes", ["slope_type", "standard"]),
    ],
)
def test_each_kind_of_site_is_recomputed_to_its_layers_pll(demo_folder, name, kinds):
    sites = layer(demo_folder, name).drop_duplicates(kinds)
    assert len(sites) >= 3
    for site_id, pll in zip(sites[ID_FIELDS[name]], sites["pll"], strict=True):
        assert recomputed_pll(explained(demo_folder, site_id)) == pytest.approx(pll, rel=1e-6)


def test_the_working_adds_up_to_the_total(results_of):
    folder = results_of("awkward")
    total = sum(recomputed_pll(explained(folder, name)) for name in AWKWARD_NAMES)
    assert total == pytest.approx(summary(folder)["hillsides"]["pll"], rel=1e-6)


def test_the_printed_factors_give_the_printed_pll(demo_folder):
    facilities = layer(demo_folder, "facilities")
    building = facilities.loc[facilities["pll_collapse"].idxmax()]
    text = explained(demo_folder, building["facility_id"])
    people = np.array([float(each) for each in re.findall(r"people at risk = .* = (\S+) \(Table", text)])
    direct = people[:, None] * rows(text, "V, ") * rows(text, "S x L")
    collapse = rows(text, "Pc, ") * rows(text, "Vc, ") * rows(text, "Lc, ")
    per_year = rows(text, "Landslides a year")[::2]
    assert (per_year * (direct + collapse)).sum() == pytest.approx(building["pll"], rel=1e-4)


def test_a_catchment_worked_on_paper(results_of):
    # 0.01 km², size S, so 85% of landslides are H1 and 15% H2 in every storm. Tables B3, B12 and B15.
    mapped = 0.01 * (0.8130 * 0.0593 + 0.4785 * 0.4387 + 0.0608 * 2.3354 + 0.0035 * 10.6811)
    text = explained(results_of("tables"), "A")
    assert rows(text, "Landslides a year")[0] == pytest.approx([mapped * 0.85 / 0.4, mapped * 0.15 / 0.9, 0, 0], 1e-5)
    for source in ("B3", "B6", "B10", "B12", "B15", "C3", "C6", "C11", "C12"):
        assert re.search(rf"Table {source}\b", text), source


def test_the_sources_follow_the_settings(tmp_path):
    exposure = {"catchment_id": "A", "facility_id": "F", "facility_class": "B4", "protected": False, "zone": 2}
    inputs = {"catchments": [runs.CATCHMENT | {"catchment_id": "A", "catchment_type": "T"}], "exposures": [exposure]}
    own = "recognition = [0.5, 1, 1, 1]\nscenario_frequency = [1, 0.5, 0.1, 0.01]"
    high = explained(runs.run(tmp_path, f'[hillsides]\nmodel = "high"\n{own}', **inputs), "A")
    for source in (
        "Table C21, Equation C3",
        "0.67 x Table C25 + 0.33 x Table C23",
        "0.67 x Table C18 + 0.33 x Table C16",
    ):
        assert source in high
    assert "hillsides.recognition" in high
    assert "hillsides.scenario_frequency" in high
    low = explained(runs.run(tmp_path, '[hillsides]\nmodel = "low"', **inputs), "A")
    assert re.findall(r"Table (C\d+)$", low, re.MULTILINE) == ["C8", "C11", "C12", "C14", "C31"]
    assert recomputed_pll(low) < recomputed_pll(high)


def test_a_slope_names_its_tables_and_bands(results_of):
    text = explained(results_of("slopes"), " s1")
    assert "1.22e-05 a year for each m² of face (Table G1a; height up to 10 m)" in text
    assert "(Table H5b): the shadow angle is 42°, so over 40° and up to 45°" in text
    assert "unknown, not zero" in explained(results_of("slopes"), "S2")


def test_an_edited_layer_is_not_passed_as_agreeing(results_of, tmp_path):
    folder = shutil.copytree(results_of("tables"), tmp_path / "copy")
    exposures = layer(folder, "exposures")
    pyogrio.write_dataframe(exposures.assign(zone=5), folder / "risk.gpkg", layer="exposures")
    assert "WARNING: risk.gpkg holds" in explained(folder, "A")
    pyogrio.write_dataframe(exposures.assign(facility_class="R9"), folder / "risk.gpkg", layer="exposures")
    result = hkqra("explain", folder, "A")
    assert (result.exit_code, "R9" in result.output) == (2, True)


def without_deposits(results, copy, is_older):
    """An older release would have written no slot for the field either."""
    folder = shutil.copytree(results, copy)
    catchments = layer(folder, "catchments").drop(columns="deposits")
    if is_older:
        catchments["fingerprint"] = catchments["fingerprint"].str[: CATCHMENTS.field("deposits").slot * SLOT_DIGITS]
    pyogrio.write_dataframe(catchments, folder / "risk.gpkg", layer="catchments")
    return folder


def test_a_field_that_the_folder_predates_takes_its_default(results_of, tmp_path, monkeypatch):
    monkeypatch.setitem(ALWAYS_CARRIED, "catchments", ALWAYS_CARRIED["catchments"] - {"deposits"})
    older = without_deposits(results_of("tables"), tmp_path / "older", is_older=True)
    text = explained(older, "A")
    assert recomputed_pll(text) == recomputed_pll(explained(results_of("tables"), "A"))
    assert 'predates the field `deposits` of `catchments`, so it is taken as its default, "some".' in text
    assert "No differences in the results" in hkqra("diff", older, results_of("tables")).output


@pytest.mark.parametrize("kind", ["tables", "slopes", "awkward"])
def test_a_fresh_folder_has_every_field(results_of, kind):
    site_id = {"tables": "A", "slopes": "S1", "awkward": "b0"}[kind]
    assert "predates" not in explained(results_of(kind), site_id)


@pytest.mark.parametrize("is_first_release_field", [True, False])
def test_a_deleted_column_is_named(results_of, tmp_path, monkeypatch, is_first_release_field):
    if not is_first_release_field:
        monkeypatch.setitem(ALWAYS_CARRIED, "catchments", ALWAYS_CARRIED["catchments"] - {"deposits"})
    folder = without_deposits(results_of("tables"), tmp_path / "copy", is_older=is_first_release_field)
    site = ("site", folder, "A", "--out", tmp_path / "site")
    for command in (("explain", folder, "A"), ("diff", results_of("tables"), folder), site):
        result = hkqra(*command)
        assert result.exit_code == 2
        assert "`catchments` has no column `deposits`. It was deleted" in " ".join(result.output.split())


@pytest.mark.parametrize(
    ("kind", "site_id", "hint"),
    [("tables", "road Z", "nearest are road"), ("tables", "' OR 1=1", "such as A"), ("study", "A", "ranked no")],
)
def test_an_unknown_id_is_bad_input(results_of, kind, site_id, hint):
    result = hkqra("explain", results_of(kind), site_id)
    assert (result.exit_code, hint in result.output) == (2, True)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.json", None, "cannot be read"),
        ("summary.json", "{", "damaged"),
        ("summary.json", "[]", "format_version"),
        ("summary.json", json.dumps({"format_version": 99}), "Upgrade"),
        ("summary.json", json.dumps({"format_version": 1}), "`settings` is missing"),
        ("risk.gpkg", None, "it is missing"),
        ("risk.gpkg", "not a database", "cannot be read"),
    ],
)
def test_a_folder_that_cannot_be_trusted_is_refused(results_of, tmp_path, name, content, message):
    folder = shutil.copytree(results_of("tables"), tmp_path / "copy")
    (folder / name).unlink()
    if content:
        (folder / name).write_text(content)
    for result in (hkqra("explain", folder, "A"), hkqra("diff", results_of("tables"), folder)):
        assert result.exit_code == 2
        assert name in result.output
        assert message in result.output
