"""Man-made slopes, from the catalogue to the ranked layer."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.frames import as_layer
from hkqra_gis.core.ids import rows_in
from hkqra_gis.core.problems import Problems
from hkqra_gis.results import Outputs
from hkqra_gis.risk.ranking import ranked
from hkqra_gis.slopes.catalogue import Catalogue
from hkqra_gis.slopes.completion import apply_defaults, classed_catalogue, complete_geometry
from hkqra_gis.slopes.geometry import flag_height_limits, measure_slopes, routes_below
from hkqra_gis.slopes.model.engine import SlopeRisk, slope_risk
from hkqra_gis.slopes.model.priority import cnpcs_score, ctl_category
from hkqra_gis.slopes.model.programme import risk_groups
from hkqra_gis.slopes.programme import Programme, run_programme
from hkqra_gis.slopes.threats import threats_to_buildings
from hkqra_gis.spec.inputs import PROGRESS_FIELDS, WORKS_FIELDS
from hkqra_gis.spec.slopes import DESCRIPTIVE_FIELDS, MODEL_FIELDS, PRIORITY_FIELDS, SLOPE_TYPES, STANDARDS

_COLUMNS = [
    *("rank", "slope_id", "pll", "cumulative_share", "failures_per_year", "deaths_per_failure", "pll_toe", "pll_crest"),
    *(field.name for field in (*MODEL_FIELDS, *PRIORITY_FIELDS, *WORKS_FIELDS, *PROGRESS_FIELDS, *DESCRIPTIVE_FIELDS)),
    *("risk_group", "programme_rule", "treatment", "programme_year", "pll_after"),
    *("dem_too_coarse", "near_height_limit", "pll_other_band", "not_assessed", "supplied", "geometry"),
]


@dataclass(frozen=True)
class Slopes:
    layer: pd.DataFrame
    """The assessed slopes by rank, and then the others."""
    risk: SlopeRisk
    """Of the assessed slopes, in the same order."""
    footprints: pd.DataFrame | None
    """Of all man-made slopes, whatever the extent. They are not hillside."""
    routes_below: pd.DataFrame | None
    """Pairs of `slope_id` and `facility_id`; None where routes cannot be sought."""
    threats: pd.DataFrame
    """A row for each slope, side and occupied building in reach, with the individual risk there."""
    programme: Programme | None
    summary: dict[str, Any]

    @property
    def assessed(self) -> pd.DataFrame:
        """A slope that could not be assessed gets no rank, no verdict and no works."""
        return self.layer[self.layer["pll"].notna()]

    def outputs(self) -> Outputs:
        tables = {}
        summary = {"slopes": self.summary}
        if self.programme:
            tables = {"programme_years": self.programme.years, "programme_rules": self.programme.rules}
            summary["programme"] = self.programme.summary
        ranked_slopes = pd.DataFrame(self.assessed).drop(columns=["not_assessed", "geometry"], errors="ignore")
        layers = {"slopes": self.layer} | ({"slope_threats": self.threats} if len(self.threats) else {})
        return Outputs(layers, tables | {"ranked_slopes": ranked_slopes}, summary=summary)


def assess_slopes(context: Context, facilities: Facilities | None) -> Slopes | None:
    records = context.inputs.frames.get("slopes")
    if records is None:
        if context.settings.programme and context.settings.programme.rules:
            context.problems.warn("slopes", "[programme] has no slopes to work on", "its rules were not run")
        return None
    reported = _in_extent(context, records)
    # All records are read, so that a fault of the whole file does not come and go with the extent.
    reading = replace(context, problems=Problems())
    whole = classed_catalogue(reading, records)
    beyond_ids = set(records["slope_id"][~reported])
    context.problems.rows += [row for row in reading.problems.rows if row.record not in beyond_ids]
    catalogue = whole.part(reported)
    near = complete_geometry(context, catalogue, facilities)
    assessed = _assess(context, catalogue)
    routes = None
    if near is not None and facilities is not None:
        routes = routes_below(catalogue.slopes, facilities, near)
        row = rows_in(assessed["slope_id"], catalogue.slopes["slope_id"])[near["slope"]]
        near = near.assign(slope=row)[row >= 0]
    threats = threats_to_buildings(context, assessed, facilities, near)
    programme = run_programme(context, assessed, context.settings.programme)
    layer = _layer(context, catalogue, assessed.join(programme.works) if programme else assessed)
    footprints = _footprints(context, catalogue, whole.part(~reported))
    return Slopes(layer, slope_risk(assessed), footprints, routes, threats, programme, _summary(catalogue, assessed))


def _in_extent(context: Context, records: pd.DataFrame) -> pd.Series:
    """A slope with no outline may be anywhere, so it is kept."""
    if context.settings.extent and "geometry" in records:
        polygons = records["geometry"].to_numpy()
        return pd.Series(in_area(context, polygons) | shapely.is_missing(polygons))
    if context.settings.extent:
        context.problems.warn("slopes", "a plain table cannot be cut to `extent`", "all of it assessed")
    return pd.Series(True, records.index)


def _assess(context: Context, catalogue: Catalogue) -> pd.DataFrame:
    slopes = catalogue.slopes
    complete = catalogue.why_unassessed == ""
    slopes["cnpcs"] = slopes["cnpcs"].fillna(cnpcs_score(slopes))
    derived = pd.Series(ctl_category(slopes[complete]), slopes.index[complete], dtype=float)
    slopes["ctl_category"] = slopes["ctl_category"].fillna(derived)
    apply_defaults(context, catalogue, ["cnpcs"])

    assessed = slopes[complete].reset_index(drop=True)
    assessed = ranked(assessed.assign(**slope_risk(assessed).totals(), risk_group=risk_groups(assessed)), "slope_id")
    never_failed = assessed["slope_id"][assessed["failures_per_year"] == 0]
    problem = "Table G2c records no failure of a new wall this high"
    context.problems.add("slopes", never_failed, problem, "its frequency taken as 0, as published")
    so_far = assessed["pll"].cumsum()
    return assessed.assign(cumulative_share=so_far / so_far.max()).join(flag_height_limits(context, assessed))


def _layer(context: Context, catalogue: Catalogue, assessed: pd.DataFrame) -> pd.DataFrame:
    left = catalogue.slopes.assign(not_assessed=catalogue.why_unassessed)[catalogue.why_unassessed != ""]
    for reason, ids in left["slope_id"].groupby(left["not_assessed"]):
        context.problems.add("slopes", ids, reason, "not assessed")
    if len(left):
        problem = f"{len(left):,} of {len(catalogue.slopes):,} slopes were not assessed"
        context.problems.warn(
            "slopes", problem, "their risk is unknown, and in no total; problems.csv gives the reasons"
        )

    layer = pd.concat([assessed, left], ignore_index=True).astype({"rank": "Int64"})
    return as_layer(layer[[name for name in _COLUMNS if name in layer]], context.inputs.crs)


def _summary(catalogue: Catalogue, assessed: pd.DataFrame) -> dict[str, Any]:
    def pll_by(name: str, classes: tuple[str, ...]) -> dict[str, float]:
        return {value: float(assessed["pll"][assessed[name] == value].sum()) for value in classes}

    is_unknown = assessed.empty and not catalogue.slopes.empty
    return {
        "pll": None if is_unknown else float(assessed["pll"].sum()),
        "slopes": len(catalogue.slopes),
        "assessed": len(assessed),
        "not_assessed": len(catalogue.slopes) - len(assessed),
        "out_of_scope": int(catalogue.out_of_scope.sum()),
        "at_risk": int((assessed["pll"] > 0).sum()),
        "dem_too_coarse": int(assessed["dem_too_coarse"].sum()),
        "near_height_limit": int(assessed["near_height_limit"].sum()),
        "failures_per_year": None if is_unknown else float(assessed["failures_per_year"].sum()),
        "pll_by_type": {} if is_unknown else pll_by("slope_type", SLOPE_TYPES),
        "pll_by_standard": {} if is_unknown else pll_by("standard", STANDARDS),
    }


def _footprints(context: Context, catalogue: Catalogue, beyond_extent: Catalogue) -> gpd.GeoDataFrame | None:
    """Slopes beyond the extent are measured too, since a catchment may reach out to them."""
    if "geometry" not in catalogue.slopes:
        return None
    if len(beyond_extent.slopes):
        quiet = replace(context, problems=Problems())
        measure_slopes(quiet, beyond_extent, None)
        apply_defaults(quiet, beyond_extent, ["angle_deg"])
    columns = ["slope_id", "slope_type", "angle_deg", "geometry"]
    made = pd.concat([each.slopes.loc[~each.out_of_scope, columns] for each in (catalogue, beyond_extent)])
    made = made[made["geometry"].notna()].sort_values("slope_id", ignore_index=True)
    return gpd.GeoDataFrame(made, crs=context.inputs.crs) if len(made) else None
