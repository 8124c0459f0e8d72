"""The files of a new site study."""

import json
import textwrap
from pathlib import Path

from hkqra_gis.core.disk import adding_files
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.publish.csv_files import write_csv
from hkqra_gis.tools.site.draft import SiteDraft

PIPELINE_NAME = "site.toml"
_FILES = (PIPELINE_NAME, "segments.gpkg", "facilities.csv", "paths.csv", "landslides.csv")
_PIPELINE = """\
# A site study, drafted from screening. It runs as it is, but rests on placeholders:
#     hkqra run site.toml --out results
# Supply each item of `to_supply` from the site, then delete its line. Until all are gone, results are provisional.
# For comparison, screening gave these catchments {landslides_per_year:.2g} landslides a year and a PLL of {pll:.2e}.

crs = {crs}

[site]
to_supply = [
{to_supply}
]
segments = "segments.gpkg"
facilities = "facilities.csv"
paths = "paths.csv"
{history}
development = "existing"
toe_length_m = {toe_length_m:.0f}

# SUPPLY: these are placeholders. Add a soil for each kind of ground, and name it in the segments' `soil`.
[site.soils]
colluvium = {{ cohesion_kpa = 7, cohesion_sd_kpa = 3, friction_deg = 36, friction_sd_deg = 3 }}

# SUPPLY: these are placeholders, for small, medium and large landslides.
[site.travel_angles]
open_deg = [33, 30, 27]
channelised_deg = [29, 25, 21]

# Each mitigation option is a condition with a cost:
# [[site.conditions]]
# name = "barrier"
# cost_hkd = 6.5e6
# changes = [{{ retained = [1, 0.95, 0.8] }}]
"""


def require_room(folder: Path) -> None:
    """An engineer edits these files, so they are never replaced."""
    if taken := [name for name in _FILES if (folder / name).exists()]:
        raise InputError(f"{folder}: it already holds {first_few(taken)}. Choose another --out, or move them away.")


def to_supply(draft: SiteDraft) -> list[str]:
    history = "landslides.csv: volume_m3 and mechanism, and record_years, from aerial photographs and incident records"
    return [
        "site.soils: strengths, from a ground investigation",
        "segments.gpkg: soil, depth_m, water_ratio and channelised_share, from mapping and trial pits",
        "site.travel_angles: from the runout of past landslides here",
        "facilities.csv: facility_type, people and presence, from a survey, and any facility that is missing",
        "paths.csv: distance_m and hit_chance, checked on the ground",
        history if len(draft.landslides) else "landslides and record_years: screening knew of no landslides here",
    ]


def write_draft(draft: SiteDraft, folder: Path) -> None:
    history = f'landslides = "landslides.csv"\nrecord_years = {draft.record_years:g}'
    if draft.landslides.empty:
        history = textwrap.indent(f"SUPPLY: record_years alone says that none occurred in that time.\n{history}", "# ")
    text = _PIPELINE.format(
        crs=json.dumps(str(draft.segments.crs), ensure_ascii=False),
        to_supply="\n".join(f'    "{item}",' for item in to_supply(draft)),
        history=history,
        **draft.catchments[["landslides_per_year", "pll"]].sum(),
        toe_length_m=max(draft.catchments["toe_length_m"].sum(), 1),
    )
    with adding_files(folder) as staging:
        for name, table in (("facilities", draft.facilities), ("paths", draft.paths), ("landslides", draft.landslides)):
            if len(table):
                write_csv(table, staging / f"{name}.csv")
        draft.segments.to_file(staging / "segments.gpkg", layer="segments", dataset_options={"VERSION": "1.3"})
        (staging / PIPELINE_NAME).write_text(text, encoding="utf-8")
