"""What the map, the lists and the cards are drawn from."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import rows_in
from hkqra_gis.publish import access_judgements, sections
from hkqra_gis.publish.judgements import judge, judge_facilities
from hkqra_gis.publish.planned import own_names, own_texts, with_plan
from hkqra_gis.publish.programme_judgements import CHECK_FIGURES
from hkqra_gis.publish.publication import Publication
from hkqra_gis.publish.report import models, place_payload, roads
from hkqra_gis.publish.report.findings import JUDGED_ON, listed_layers
from hkqra_gis.publish.report.packing import Packer
from hkqra_gis.publish.site_facts import has_assumed_class, with_facts
from hkqra_gis.results import ID_FIELDS, SCOPES
from hkqra_gis.spec.people import PEOPLE_BELOW
from hkqra_gis.style.colours import risk_colours

MOST_VERTICES = 1_800_000
"""Beyond this, outlines are thinned to keep the page small."""
_FEW_VERTICES = 200_000
_CURVE_RANKS = 1000
_ZONE_RANKS = 100
_PROFILE_TOLERANCE_M = 0.25
_IN_WHOLE_UNITS = ("easting_m", "northing_m", "icaf_hkd", "cost_used_hkd")

_PLACE = ("name", "place", "place_zh", "district", "district_zh", "map_sheet", "easting_m", "northing_m")
_LISTED = ("rank", "id", "map_label", "pll", "pll_record", "colour", *_PLACE)
_JUDGED = (
    *("verdict", "fn_limit_ratio", "cost_used_hkd", "icaf_hkd", "programme_year", "works", "assumed"),
    *("next_step", "on_site", "ground", "method", "resident_limit", "presence"),
)
_PLANNED = (
    *("priority", "progress", "year", "study_area_id", "reason", "reason_zh"),
    *("check_first", "main_facility_id", *CHECK_FIGURES),
)
_PEOPLE = ("people", *PEOPLE_BELOW)
_ACCESS = ("access", *access_judgements.COLUMNS)
_COLUMNS = {
    "catchments": (
        *_LISTED,
        *_JUDGED,
        *_PLANNED,
        *_PEOPLE,
        *_ACCESS,
        *("catchment_type", "area_m2", "relief_m", "gradient_deg", "toe_length_m", "n_recent", "n_relict"),
        *("unit_id", "unit_share", "unit_toe_m", "unit_catchments", "unit_lead_rank", "unit"),
        *("landslides_per_year", "pll_collapse"),
        *("pll_lower", "pll_upper", "rank_best", "rank_worst", "chance_top_100"),
        *("storm_rain_mm", "storm_deaths", "storm_extrapolated"),
        *("barriers", "barrier_share", "pll_unmitigated"),
        *models.CATCHMENT_COLUMNS,
    ),
    "slopes": (
        *_LISTED,
        *_JUDGED,
        *_PLANNED,
        *_PEOPLE,
        *_ACCESS,
        *("slope_type", "standard", "height_m", "length_m", "angle_deg", "failures_per_year"),
        *("pll_toe", "pll_crest", "toe_m", "foot_m", "back_m"),
        *("toe_group", "toe_facility", "toe_facility_id", "toe_distance_m", "shadow_angle_deg"),
        *("crest_group", "crest_facility", "crest_facility_id", "crest_distance_m"),
        *("maintained_by", "pll_other_band", "not_assessed", "not_supplied"),
    ),
    "facilities": (
        *_LISTED,
        *("name_en", "name_zh", "facility_class", "individual_risk", "individual_verdict"),
        *("pll_outside_catchments", "next_step", "class_assumed"),
    ),
    "exposures": (
        *("catchment", "facility", "pll", "zone", "angular_elevation_deg"),
        *("top_distance_m", "top_elevation_m", "ground_elevation_m", "is_off_path", "summit_m", "summit_back_m"),
    ),
    "flow_paths": ("catchment",),
    "profiles": ("catchment",),
    "proximity_zones": ("catchment", "zone"),
    "fn_catchments": ("site", "n_to", "frequency"),
    "fn_slopes": ("site", "n_to", "frequency"),
    **place_payload.COLUMNS,
    **models.COLUMNS,
    **roads.COLUMNS,
}


def packed_results(publication: Publication) -> str:
    lists = _lists(publication)
    frames = lists | _curves(publication, lists) | _below_catchments(publication, lists)
    frames |= place_payload.links_between(publication, lists) | place_payload.background(publication, lists)
    frames |= (
        models.debris_sources(publication, lists)
        | models.barrier_options(publication.results, lists)
        | roads.frames(publication.results, lists)
    )
    shapes = {name: frame["geometry"].to_numpy() for name, frame in frames.items() if "geometry" in frame}
    vertices = sum(int(shapely.get_num_coordinates(geometry).sum()) for geometry in shapes.values())
    packer = Packer(step_m=0.1 if vertices < _FEW_VERTICES else 0.5)
    columns = _COLUMNS | {name: (*_COLUMNS[name], *own_names(frame)) for name, frame in lists.items()}
    description = {name: packer.table(frame, columns.get(name, ())) for name, frame in frames.items()}
    for name, geometry in shapes.items():
        # A building has no corner to spare.
        is_whole = name in ("flow_paths", "profiles", "facilities", "others", "place_names", "source_ground")
        keep_share = 1.0 if is_whole else MOST_VERTICES / max(vertices, 1)
        description[name]["shapes"] = packer.shapes(geometry, keep_share)
    if publication.hillshade:
        description["heights"] = {"grid": packer.heights(publication.hillshade.heights)}
    return packer.text(description)


def _lists(publication: Publication) -> dict[str, pd.DataFrame]:
    frames = {}
    layers = {}
    for name in SCOPES.keys() & listed_layers(publication.results):
        layer = pd.DataFrame(publication.results.layers[name]).sort_values("rank", kind="stable", ignore_index=True)
        layer = with_plan(name, layer, publication.results.tables.get("programme_sites"))
        layer = with_facts(name, layer, lambda other: publication.results.layers.get(other, pd.DataFrame()))
        layers[name] = judge(name, layer, publication.basis).assign(map_label=place_payload.map_labels(name, layer))
    if "slopes" in layers:
        layers["slopes"] = sections.slope_sketches(layers["slopes"])
    if len(facilities := place_payload.threatened_facilities(publication)):
        layers["facilities"] = _described_facilities(publication, facilities)
    for name, layer in sorted(layers.items()):
        frames[name] = layer.assign(id=layer[ID_FIELDS[name]], colour=risk_colours(layer["pll"]), **own_texts(layer))
        if "main_facility_id" in layer:  # Only its check quotes it.
            frames[name]["main_facility_id"] = layer["main_facility_id"].where(layer["if_one_facility"].notna())
        frames[name] = frames[name].round(dict.fromkeys(_IN_WHOLE_UNITS, 0))
    if "catchments" in frames:
        units = publication.results.layers["assessment_units"]
        row = rows_in(units["unit_id"], frames["catchments"]["unit_id"])
        frames["catchments"]["unit_toe_m"] = units["toe_length_m"].to_numpy()[row]
    return frames


def _described_facilities(publication: Publication, listed: pd.DataFrame) -> pd.DataFrame:
    """Add each one's next step, and whether its class is assumed."""
    below = publication.results.layers.get("facilities", pd.DataFrame())
    given = listed[["facility_id", "facility_class"]].join(listed.reindex(columns=["height_m", "supplied"]))
    if (known := publication.facilities) is not None:
        # One that only slopes threaten is in no layer.
        rows = rows_in(known["facility_id"], listed["facility_id"])
        own = pd.DataFrame(known[["height_m", "supplied"]]).reset_index(drop=True).reindex(rows).set_axis(listed.index)
        given = given.astype({"supplied": "str"}).fillna(own)
    is_assumed = has_assumed_class(given, below, publication.results.summary)
    return judge_facilities(listed).assign(class_assumed=is_assumed.astype(int))


def _curves(publication: Publication, lists: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The curve that gives each top site its verdict. For a catchment, that is its unit's."""
    frames = {}
    for name, (layer_name, id_field, _) in JUDGED_ON.items():
        if name in lists:
            sites = lists[name][[id_field]].head(_CURVE_RANKS).reset_index(names="site")
            frames[f"fn_{name}"] = sites.merge(publication.results.tables[f"fn_{layer_name}"], on=id_field)
    return frames


def _below_catchments(publication: Publication, lists: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Layers whose rows each belong to a catchment, which they name by its row in the list."""
    if not lists.keys() >= {"catchments", "facilities"}:
        return {}
    layers = publication.results.layers
    frames: dict[str, pd.DataFrame] = {}
    for name in ("exposures", "flow_paths", "proximity_zones"):
        if name in layers:
            frame = pd.DataFrame(layers[name])
            frame["catchment"] = rows_in(lists["catchments"]["id"], frame["catchment_id"])
            frames[name] = frame.sort_values("catchment", kind="stable")
    main_paths = np.full(len(lists["catchments"]), None)
    if (paths := frames.get("flow_paths")) is not None:
        main_paths[paths["catchment"]] = lines = paths["geometry"].to_numpy()
        profiles = shapely.simplify(sections.ground_profiles(lines), _PROFILE_TOLERANCE_M, preserve_topology=False)
        frames["profiles"] = paths.assign(geometry=profiles)
    rows = frames["exposures"]["catchment"]
    hills = lists["catchments"].filter(["highest_elevation_m", "gradient_deg"]).iloc[rows]
    exposures = sections.sight_lines(frames["exposures"], main_paths[rows], hills)
    frames["exposures"] = exposures.assign(facility=rows_in(lists["facilities"]["id"], exposures["facility_id"]))
    if (zones := frames.pop("proximity_zones", None)) is not None and publication.basis.model.uses_zones:
        frames["proximity_zones"] = zones[zones["rank"] <= _ZONE_RANKS]
    return frames
