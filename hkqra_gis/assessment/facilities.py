"""Buildings and routes, as one classed layer."""

from typing import NewType

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facility_classes import TOP_STOREY, building_classes
from hkqra_gis.assessment.residents import with_residents
from hkqra_gis.assessment.supplied import blank_fields, fill_blanks, refuse, report_default, supplied_fields
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.ids import is_among
from hkqra_gis.spec.inputs import BUILDING_FIELDS, BUILDINGS, ROUTES, USES

_ROUNDED_SHARES = 0.011

Facilities = NewType("Facilities", pd.DataFrame)
"""All buildings and routes, classed, with `is_route`. Buildings have `population` and `population_estimated`."""


def classify_facilities(context: Context) -> Facilities | None:
    frames = context.inputs.frames
    layers = []
    if "buildings" in frames:
        buildings = frames["buildings"]
        supplied = supplied_fields(buildings, (*BUILDING_FIELDS, "population"))
        buildings = buildings.assign(is_route=False, supplied=supplied)
        footprint_m2 = pd.Series(shapely.area(buildings.geometry.to_numpy()), index=buildings.index)
        buildings = complete_buildings(context, "buildings", buildings, buildings["facility_id"], footprint_m2)
        layers.append(with_residents(buildings, footprint_m2, context.settings.facilities, context.problems))
    if "routes" in frames:
        routes = frames["routes"]
        layers.append(routes.assign(is_route=True, supplied=supplied_fields(routes, ("facility_class", "width_m"))))
    if len(layers) == 2:
        layers[1] = _with_distinct_ids(context, layers[1], layers[0]["facility_id"])
    if not layers:
        return None
    facilities = pd.concat(layers, ignore_index=True)
    for spec in (BUILDINGS, ROUTES):
        blank = blank_fields(spec, facilities.index)
        facilities = fill_blanks(facilities, blank.drop(columns=facilities.columns, errors="ignore"))
    facilities["population_estimated"] = facilities.get("population_estimated", pd.NA)
    facilities = facilities.astype({"population_estimated": "boolean"})
    return Facilities(gpd.GeoDataFrame(facilities, crs=context.inputs.crs))


def complete_buildings(
    context: Context, input_name: str, buildings: pd.DataFrame, ids: pd.Series, footprint_m2: pd.Series | float
) -> pd.DataFrame:
    """Fill in storeys, class, protection, occupancy and the use of the ground floor."""
    settings = context.settings.facilities
    problems = context.problems
    given_class = buildings["facility_class"]
    height_m = buildings["height_m"].where(buildings["height_m"] > 0)  # A height of 0 was not recorded.
    storeys = buildings["storeys"].fillna(np.floor(height_m / settings.storey_height_m + 0.5).clip(lower=1))
    by_storeys = building_classes(storeys, footprint_m2, settings)
    unknown = storeys.isna() & given_class.isna()
    action = "taken as a three-storey house (B1, or B2 by its footprint)"
    report_default(problems, input_name, ids, unknown, "facility_class, storeys or height_m", action)
    if unknown.mean() > 0.5:
        remedy = "name the file's storey or height column under `fields`"
        problems.warn(input_name, "most buildings have no height, and count as houses", remedy)

    band = given_class.replace("B2", "B1")
    disagree = band.isin(list(TOP_STOREY)) & storeys.notna() & (band != by_storeys.replace("B2", "B1"))
    from_height = buildings["storeys"].isna()
    fault = "the storeys do not fit the facility_class"
    problems.add(input_name, ids[disagree & ~from_height], fault, "both used as supplied")
    problems.add(input_name, ids[disagree & from_height], fault, "height_m ignored")
    storeys = storeys.mask(disagree & from_height)
    action = "the class's usual number taken for collapse"
    report_default(problems, input_name, ids, storeys.isna() & ~unknown, "storeys", action)

    report_default(problems, input_name, ids, buildings["protected"].isna(), "protected", "taken as true")
    return buildings.assign(
        storeys=storeys,
        facility_class=given_class.fillna(by_storeys),
        protected=buildings["protected"].fillna(True),
        occupied=_occupied(context, input_name, buildings["occupied"]),
        **_ground_floor_shares(context, input_name, buildings, ids),
    )


def _occupied(context: Context, input_name: str, given: pd.Series) -> pd.Series:
    """Counted and not listed, as officers mark the few empty structures and leave the rest blank."""
    occupied = given.fillna(True)
    for rows, fact, action in (
        (given.isna(), "do not say whether they are occupied", "taken as occupied"),
        (~occupied, "are not occupied", "kept, with no PLL and no individual risk"),
    ):
        if rows.any():
            context.problems.note(input_name, f"{rows.sum():,} of {len(given):,} buildings {fact}", action)
    return occupied


def _ground_floor_shares(context: Context, input_name: str, buildings: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    shares = buildings[list(USES)]
    total = shares.sum(axis=1)
    fault = (
        total > 1 + _ROUNDED_SHARES,
        f"{', '.join(USES)} add up to more than 1",
        "Give shares of the ground floor.",
    )
    refuse(context.file_of(input_name), ids, [fault])
    if len(empty := ids[(shares["use_main"] == 0) & (total < 1 - _ROUNDED_SHARES)]):
        problem = f"use_main is 0 for {first_few(empty, 3)}, whose shares of the ground floor add up to less than 1"
        context.problems.warn(input_name, problem, "the rest taken as empty; leave use_main blank if it is not known")
    action = "the rest of the ground floor taken as fully occupied"
    report_default(context.problems, input_name, ids, shares["use_main"].isna() & (total < 1), "use_main", action)
    return shares.assign(use_main=shares["use_main"].fillna((1 - total).clip(lower=0))).fillna(0.0)


def _with_distinct_ids(context: Context, routes: pd.DataFrame, building_ids: pd.Series) -> pd.DataFrame:
    ids = routes["facility_id"]
    while (shared := ids.duplicated() | is_among(ids, building_ids)).any():
        context.problems.add(
            "routes", ids[shared], "another facility has the same facility_id", "prefixed with 'route-'"
        )
        ids = ids.mask(shared, "route-" + ids)
    return routes.assign(facility_id=ids)
