"""Every output column. One name has one meaning, in whichever layer or table it stands."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from hkqra_gis.spec import (
    access,
    barrier_design,
    corrections,
    decisions,
    people,
    places,
    programme,
    proposed,
    record,
    runout,
    slopes,
)
from hkqra_gis.spec.field import Field
from hkqra_gis.spec.pipeline_file import INPUT_SPECS, STUDY_SECTIONS

if TYPE_CHECKING:
    import pandas as pd

_PLL = "deaths/year"
_VOLUMES = {"h1": "20 to 200 m³", "h2": "200 to 2,000 m³", "h3": "2,000 to 20,000 m³", "h4": "over 20,000 m³"}
_RAIN = {"a": "up to 10%", "b": "10 to 20%", "c": "20 to 30%", "d": "30 to 35%"}
STRIKES = tuple(f"strikes_{key}" for key in _VOLUMES)
HIGH_IN = ("both", "report_191", "runout", "neither")
DIFFERENCES = (
    "slight",
    "more_landslides",
    "fewer_landslides",
    "more_arrives",
    "less_arrives",
    "less_held",
    "more_held",
)
_RATIO = "the runout model's figure over Report 191's"

_MODEL_FIELDS = (
    *(
        Field(
            f"strikes_{key}", "number", f"Strikes by landslides of {text}", "1/year", label=f"Strikes by {key.upper()}"
        )
        for key, text in _VOLUMES.items()
    ),
    Field("pll_outside_catchments", "number", "The part of the PLL that comes from no reported catchment", _PLL),
    Field("other_ground_share", "number", "The share of the PLL that comes from ground in no catchment"),
    Field("rank_report_191", "integer", "Rank by the model of Report 191", label="Rank by Report 191"),
    Field("rank_runout", "integer", "Rank by the runout model", label="Rank by the runout model"),
    Field("high_in", "text", "The models that put it in the top 100, or the top quarter if fewer", choices=HIGH_IN),
    Field("difference", "text", "The main way in which the runout model differs from Report 191", choices=DIFFERENCES),
    Field("source_ratio", "number", f"Landslides a year: {_RATIO}"),
    Field("arrival_ratio", "number", f"Deaths from each landslide, without barriers: {_RATIO}"),
    Field("barrier_ratio", "number", f"The share of the risk that passes barriers: {_RATIO}"),
)

_HILLSIDE_FIELDS = (
    Field("rank", "integer", "Place in the list; 1 has the highest PLL"),
    Field("pll", "number", "Potential loss of life", _PLL),
    *(Field(f"pll_{key}", "number", f"PLL from landslides of {text}", _PLL) for key, text in _VOLUMES.items()),
    *(
        Field(f"pll_scenario_{key}", "number", f"PLL from storms that bring {text} of a year's rain in 24 h", _PLL)
        for key, text in _RAIN.items()
    ),
    Field(
        "pll_collapse",
        "number",
        "The part of the PLL that comes from building collapse",
        _PLL,
        label="PLL from collapse",
    ),
    Field("pll_unmitigated", "number", "PLL if there were no barriers", _PLL, label="PLL without barriers"),
    Field("capacity_used_m3", "number", "The barrier's capacity, as supplied or by default", "m³"),
    Field("facility_class", "text", "Building type (B1 to B6) or route type (R1 to R6)"),
    Field("width_m", "number", "Width of the scar, of the route, or of the building as it faces the slope", "m"),
    Field("height_m", "number", "Height of the building or slope", "m"),
    Field("size_class", "text", "Size class after all steps", choices=("S", "M", "L", "VL")),
    Field("landslides_per_year", "number", "Expected landslides of all sizes", "1/year"),
    Field("n_buildings", "integer", "Buildings exposed", label="Buildings exposed"),
    Field("n_routes", "integer", "Routes exposed", label="Routes exposed"),
    Field("n_catchments", "integer", "Catchments that threaten the facility", label="Catchments above"),
    Field("worst_catchment_id", "text", "The catchment that gives the facility or unit most risk"),
    Field(
        "drainage_source",
        "text",
        "Whether `drainage_line` comes from supplied data, or was derived from the DEM",
        choices=("supplied", "derived"),
    ),
    Field("highest_elevation_m", "number", "Elevation of the catchment's highest ground", "m"),
    Field("channel_ratio", "number", "Width / depth of the valley's cross-section"),
    Field(
        "cut_off",
        "flag",
        "The catchment reaches the edge of the DEM, so its area may be too small",
        label="Cut off by the DEM's edge",
    ),
    Field("angular_elevation_deg", "number", "Angle from the facility up to the top of the steep ground", "°"),
    Field(
        "gentle_m",
        "number",
        "Gentle ground that debris crosses to reach the facility",
        "m",
        label="Gentle ground crossed",
    ),
    Field("offset_m", "number", "Distance from the debris path to the facility", "m", label="Offset from the path"),
    Field("toe_position_m", "number", "Where the facility's centre lies along the toe of an open slope", "m"),
    Field("top_distance_m", "number", "Plan distance from the facility to the top of the steep ground", "m"),
    Field("top_elevation_m", "number", "Elevation of the top of the steep ground", "m"),
    Field("ground_elevation_m", "number", "Elevation of the ground at the facility", "m"),
    Field("trail_m", "number", "Plan length of the debris trail", "m"),
    Field("near_crown", "flag", "The crown is within the search limit of a facility below it"),
    Field("near_toe", "flag", "The toe is within the search limit of a facility below the crown"),
    Field("credible_path", "flag", "The debris could reach a facility that the search found"),
    Field("input", "text", "The input that a problem is in"),
    Field("record", "text", "The record's id; blank where the whole input is meant"),
    Field("problem", "text", "What was wrong"),
    Field("action", "text", "What was done"),
)

OUTPUT_FIELDS: dict[str, Field] = {
    field.name: field
    for fields in (
        *(spec.fields for spec in reversed(INPUT_SPECS.values())),
        *(section.output_fields for section in reversed(STUDY_SECTIONS.values())),
        barrier_design.OUTPUT_FIELDS,
        corrections.OUTPUT_FIELDS,
        slopes.OUTPUT_FIELDS,
        decisions.OUTPUT_FIELDS,
        people.OUTPUT_FIELDS,
        places.OUTPUT_FIELDS,
        programme.OUTPUT_FIELDS,
        proposed.OUTPUT_FIELDS,
        record.OUTPUT_FIELDS,
        runout.OUTPUT_FIELDS,
        access.OUTPUT_FIELDS,
        _MODEL_FIELDS,
        _HILLSIDE_FIELDS,
    )
    for field in fields
}


def with_output_types(frame: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers as integers and flags as booleans, blanks and all."""
    dtypes: dict[str, Literal["Int64", "boolean"]] = {"integer": "Int64", "flag": "boolean"}
    frame = frame.copy(deep=False)
    for name, dtype in frame.dtypes.items():
        wanted = dtypes.get(OUTPUT_FIELDS[name].kind) if name in OUTPUT_FIELDS else None
        if wanted and dtype != wanted:
            frame[name] = frame[name].astype(wanted)
    return frame
