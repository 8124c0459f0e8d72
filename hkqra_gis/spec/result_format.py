"""Which input fields the layers of risk.gpkg carry, now and in the first release."""

from hkqra_gis.spec.field import Field
from hkqra_gis.spec.inputs import BUILDINGS, CATCHMENTS, CROWNS, EXPOSURES, PROGRESS_FIELDS, WORKS_FIELDS
from hkqra_gis.spec.places import NAME_ZH
from hkqra_gis.spec.slopes import DESCRIPTIVE_FIELDS, MODEL_FIELDS, PRIORITY_FIELDS, SLOPES

REVIEWED = {"catchments": CATCHMENTS, "exposures": EXPOSURES, "facilities": BUILDINGS, "slopes": SLOPES}
"""For each layer that has fingerprints, the input that it can be given back as."""
SLOT_DIGITS = 4
"""The length of one field's part of a fingerprint."""

CARRIED_FIELDS: dict[str, tuple[Field, ...]] = {
    "catchments": CATCHMENTS.fields,
    "exposures": EXPOSURES.fields,
    "facilities": tuple(field for field in BUILDINGS.fields if field is not NAME_ZH),
    "slopes": (
        SLOPES.field("slope_id"),
        *MODEL_FIELDS,
        *PRIORITY_FIELDS,
        *WORKS_FIELDS,
        *PROGRESS_FIELDS,
        *DESCRIPTIVE_FIELDS,
    ),
    "landslides": CROWNS.fields,
}

_FACILITY = "facility_id name facility_class storeys height_m protected use_main use_lobby use_car_park use_open"
_FIRST_RELEASE = {
    "catchments": """catchment_id catchment_type area_m2 steep_area_m2 relief_m gradient_deg drainage_line deposits
        n_recent n_relict n_wide max_trail_m sum_trail_m toe_length_m historical works_cost_hkd works_effectiveness""",
    "exposures": f"catchment_id {_FACILITY} zone location_factor width_m toe_position_m",
    "facilities": _FACILITY,
    "slopes": """slope_id slope_type standard squatter height_m length_m angle_deg face_area_m2 toe_group
        shadow_angle_deg toe_distance_m crest_group crest_distance_m maintained_by ctl_category cnpcs works_cost_hkd
        works_effectiveness name maintenance_party toe_facility crest_facility toe_facility_id crest_facility_id
        sift_class material""",
    "landslides": "landslide_id age width_m validated",
}
ALWAYS_CARRIED = {layer: frozenset(names.split()) for layer, names in _FIRST_RELEASE.items()}
"""What every folder of format 1 was written with. Never add to it: a folder may predate any other field."""
ADDED_TO_CORRECT = frozenset(
    """fixed_size_class size_scale occupied shielded_from debris_share crossings held_h1 held_h2 held_h3 held_h4 name_zh
    width_m flow_vph speed_kph soil_cut_total_score rock_cut_total_score fill_total_score wall_total_score
    overall_ht overall_an soil_height_m rock_height_m""".split()  # noqa: SIM905
) | {f"{part}{number}_{size}" for part in ("slope", "wall") for number in "123" for size in ("ht", "l", "ang")}
"""Fields that a reviewer can correct by adding their column. Never add to it: any other name may be theirs already."""
