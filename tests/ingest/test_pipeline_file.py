import os

import pytest

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest import input_paths, load_pipeline
from tests.ingest.made import text_file

CLEAN = '# 斜坡\n[inputs]\ndem = "data/new/terrain.tif"\n[hillsides]\nmodel = "high"\n'
FORMS = {
    "a byte-order mark": (CLEAN, "utf-8-sig"),
    "UTF-16": (CLEAN, "utf-16"),
    "Big5": (CLEAN, "big5"),
    "Windows line ends": (CLEAN.replace("\n", "\r\n"), "utf-8"),
    "backslashes that look like escapes": (CLEAN.replace("/", "\\"), "utf-8"),
    "doubled backslashes": (CLEAN.replace("/", "\\\\"), "utf-8"),
    "backslashes in single quotes": (CLEAN.replace("/", "\\").replace('"', "'"), "utf-8"),
    "a variable": (CLEAN.replace("data", "$FOLDER"), "utf-8"),
    "a Windows variable": (CLEAN.replace("data/", "%FOLDER%\\"), "utf-8"),
    "a choice in capitals": (CLEAN.replace("high", " High"), "utf-8"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(tmp_path, monkeypatch, form):
    monkeypatch.setenv("FOLDER", "data")
    settings = load_pipeline(text_file(tmp_path / "p.toml", *FORMS[form]))
    assert input_paths(settings) == [tmp_path.resolve() / "data" / "new" / "terrain.tif"]
    assert settings.hillsides.model == "high"


def errors(tmp_path, text):
    with pytest.raises(InputError) as caught:
        load_pipeline(text_file(tmp_path / "p.toml", text))
    assert all(message.startswith(str(tmp_path / "p.toml")) for message in caught.value.messages)
    return caught.value.messages


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[hilsides]", "`hilsides` is not a known key. Did you mean `hillsides`?"),
        ('[hillsides]\nmodle = "low"', "Did you mean `model`?"),
        ('[inputs]\nDEM = "a.tif"', "Did you mean `dem`?"),
        (
            '[inputs]\ndem = { path = "a.tif", sealevel = 0 }',
            "`inputs.dem.sealevel` is not a known key. Did you mean `sea_level`?",
        ),
        ('[inputs]\ncrs = "EPSG:2326"', "at the top of the file"),
        ('model = "low"', "under [hillsides]"),
        ('[hillsides]\nmodel = "worst"', "'low', 'best' or 'high'"),
        ("[inputs.dem]\nsea_level = 0", "`inputs.dem.path` is missing"),
        ('[inputs.dem]\npath = "a.tif"\ncell_size = true', "`inputs.dem.cell_size` is"),
        ('[inputs]\ndem = "$NOT_SET_ANYWHERE/a.tif"', "$NOT_SET_ANYWHERE, which is not set"),
        ('[inputs]\ndem = ""', "is empty"),
        ("[inputs]\ndem = a.tif", "`dem = a.tif`"),
        ("[inputs]\ndem = “a.tif”", "straight quotes"),
        ("extent = [5, 0, 1, 9]", "west < east"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, text, message):
    assert message in "\n".join(errors(tmp_path, text))


def test_all_mistakes_come_at_once(tmp_path):
    assert len(errors(tmp_path, 'crss = "x"\n[hillsides]\nmodel = "x"\nupdate = "y"')) == 3


@pytest.mark.skipif(os.name == "nt", reason="drives exist on Windows")
def test_a_windows_drive_elsewhere(tmp_path):
    assert "on a Windows drive" in errors(tmp_path, '[inputs]\ndem = "C:\\Users\\gis\\dem.tif"')[0]
