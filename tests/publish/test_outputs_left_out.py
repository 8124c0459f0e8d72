import zipfile

import pandas as pd
import pytest

import hkqra_gis
from hkqra_gis.hillsides.runout import one_block
from tests.hillsides.made import Site, gully
from tests.support import hkqra

FILES = {
    "report": {"report.html"},
    "workbooks": {"ranked.xlsx", "ranked_zh-Hant.xlsx"},
    "rasters": {"individual_risk.tif", "susceptibility.tif", "debris_hazard.tif", "hillshade.tif"},
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"), gully(0.5)).houses(mouth=(-10, 0))
    hkqra_gis.run(site.pipeline(), site.folder / "whole")
    return site


def names_in(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("kind", FILES)
def test_only_those_files_go_and_no_figure_changes(site, tmp_path, kind):
    whole = site.folder / "whole"
    result = hkqra("run", site.pipeline(f"[outputs]\n{kind} = false"), "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert ("report.html" in result.output) == (kind != "report")
    assert names_in(whole) - names_in(tmp_path) == FILES[kind]
    found, expected = hkqra_gis.read_results(tmp_path), hkqra_gis.read_results(whole)
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table, check_exact=True)
    with zipfile.ZipFile(tmp_path / "risk.qgz") as project:
        assert any(b".tif" in project.read(name) for name in project.namelist()) == (kind != "rasters")
    if kind == "rasters":
        assert hkqra("sheet", tmp_path, "C1", "--out", tmp_path / "sheet.pdf").exit_code == 0


def test_an_earlier_report_does_not_outlive_its_results(site, tmp_path):
    hkqra_gis.run(site.pipeline(), tmp_path)
    hkqra_gis.run(site.pipeline(), tmp_path, outputs=dict.fromkeys(FILES, False))
    assert not names_in(tmp_path) & set().union(*FILES.values())


def test_debris_is_traced_back_to_its_cells_only_for_a_report(site, tmp_path, monkeypatch):
    calls, source_cells = [], one_block.source_cells
    monkeypatch.setattr(one_block, "source_cells", lambda *arguments: calls.append(1) or source_cells(*arguments))
    monkeypatch.setenv("HKQRA_CACHE", str(tmp_path / "cache"))
    site.run()
    hkqra_gis.run(site.pipeline(), tmp_path / "out", outputs={"report": False})
    assert not calls
    hkqra_gis.run(site.pipeline(), tmp_path / "out")
    assert calls


def test_a_dem_alone_with_no_rasters_is_refused(tmp_path):
    with pytest.raises(hkqra_gis.InputError, match=r"outputs\.rasters"):
        Site(tmp_path).run("[outputs]\nrasters = false")
