"""Man-made slopes, from the catalogue to the ranked layer, and their place in the whole risk."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Job, ranked
from hkqra_gis.core.problems import Problems
from hkqra_gis.slopes.catalogue import Catalogue
from hkqra_gis.slopes.completion import apply_defaults, classed_catalogue, complete_geometry
from hkqra_gis.slopes.geometry import measure_slopes
from hkqra_gis.slopes.model.engine import slope_risk
from hkqra_gis.slopes.model.priority import cnpcs_score, ctl_category
from hkqra_gis.slopes.model.programme import ALL, after_works, risk_groups
from hkqra_gis.slopes.programme import run_programme
from hkqra_gis.spec.inputs import WORKS_FIELDS
from hkqra_gis.spec.slopes import DESCRIPTIVE_FIELDS, MODEL_FIELDS, PRIORITY_FIELDS, SLOPE_TYPES, STANDARDS

_COLUMNS = [
    *("rank", "slope_id", "pll", "cumulative_share", "failures_per_year", "deaths_per_failure", "pll_toe", "pll_crest"),
    *(field.name for field in (*MODEL_FIELDS, *PRIORITY_FIELDS, *WORKS_FIELDS, *DESCRIPTIVE_FIELDS)),
    *("risk_group", "programme_rule", "treatment", "programme_year", "pll_after"),
    *("dem_too_coarse", "not_assessed", "supplied", "geometry"),
]


def assess_slopes(job: Job) -> gpd.GeoDataFrame | None:
    """Add the slopes' results. Returns the footprints of all man-made slopes, which are not hillside."""
    records = job.inputs.frames.get("slopes")
    if records is None:
        if job.settings.programme is not None:
            job.problems.warn("slopes", "[programme] has no slopes to work on", "no programme run")
        return None
    reported = _in_extent(job, records)
    # All records are read, so that a fault of the whole file does not come and go with the extent.
    reading = replace(job, problems=Problems())
    whole = classed_catalogue(reading, records)
    beyond_ids = set(records["slope_id"][~reported])
    job.problems.rows += [row for row in reading.problems.rows if row.record not in beyond_ids]
    catalogue = whole.part(reported)
    complete_geometry(job, catalogue)
    assessed = _assess(job, catalogue)
    if job.settings.programme is not None:
        assessed = run_programme(job, assessed, job.settings.programme)
    _add_results(job, catalogue, assessed)
    return _footprints(job, catalogue, whole.part(~reported))


def _in_extent(job: Job, records: pd.DataFrame) -> pd.Series:
    """A slope with no outline may be anywhere, so it is kept."""
    if job.settings.extent and "geometry" in records:
        polygons = records["geometry"].to_numpy()
        return pd.Series(shapely.intersects(polygons, shapely.box(*job.settings.extent)) | shapely.is_missing(polygons))
    if job.settings.extent:
        job.problems.warn("slopes", "a plain table cannot be cut to `extent`", "all of it assessed")
    return pd.Series(True, records.index)


def _assess(job: Job, catalogue: Catalogue) -> pd.DataFrame:
    slopes, complete = catalogue.slopes, catalogue.why_unassessed == ""
    slopes["cnpcs"] = slopes["cnpcs"].fillna(cnpcs_score(slopes))
    derived = pd.Series(ctl_category(slopes[complete]), slopes.index[complete], dtype=float)
    slopes["ctl_category"] = slopes["ctl_category"].fillna(derived)
    apply_defaults(job, catalogue, ["cnpcs"])

    assessed = slopes[complete].reset_index(drop=True)
    assessed = ranked(assessed.assign(**slope_risk(assessed).totals(), risk_group=risk_groups(assessed)), "slope_id")
    never_failed = assessed["slope_id"][assessed["failures_per_year"] == 0]
    problem = "Table G2c records no failure of a new wall this high"
    job.problems.add("slopes", never_failed, problem, "its frequency taken as 0, as published")
    so_far = assessed["pll"].cumsum()
    return assessed.assign(cumulative_share=so_far / so_far.max())


def _add_results(job: Job, catalogue: Catalogue, assessed: pd.DataFrame) -> None:
    left = catalogue.slopes.assign(not_assessed=catalogue.why_unassessed)[catalogue.why_unassessed != ""]
    for reason, ids in left["slope_id"].groupby(left["not_assessed"]):
        job.problems.add("slopes", ids, reason, "not assessed")
    if len(left):
        problem = f"{len(left):,} of {len(catalogue.slopes):,} slopes were not assessed"
        job.problems.warn("slopes", problem, "their risk is unknown, and in no total; problems.csv gives the reasons")

    layer = pd.concat([assessed, left], ignore_index=True).astype({"rank": "Int64"})
    layer = layer[[name for name in _COLUMNS if name in layer]]
    job.results.layers["slopes"] = gpd.GeoDataFrame(layer, crs=job.inputs.crs) if "geometry" in layer else layer
    table = pd.DataFrame(layer[: len(assessed)]).drop(columns=["not_assessed", "geometry"], errors="ignore")
    job.results.tables["ranked_slopes"] = table
    job.results.summary["slopes"] = _summary(catalogue, assessed)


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
        "failures_per_year": None if is_unknown else float(assessed["failures_per_year"].sum()),
        "pll_by_type": {} if is_unknown else pll_by("slope_type", SLOPE_TYPES),
        "pll_by_standard": {} if is_unknown else pll_by("standard", STANDARDS),
    }


def _footprints(job: Job, catalogue: Catalogue, beyond_extent: Catalogue) -> gpd.GeoDataFrame | None:
    """Slopes beyond the extent are measured too, since a catchment may reach out to them."""
    if "geometry" not in catalogue.slopes:
        return None
    if len(beyond_extent.slopes):
        quiet = replace(job, problems=Problems(), facilities=None)
        measure_slopes(quiet, beyond_extent)
        apply_defaults(quiet, beyond_extent, ["angle_deg"])
    columns = ["slope_id", "slope_type", "angle_deg", "geometry"]
    made = pd.concat([each.slopes.loc[~each.out_of_scope, columns] for each in (catalogue, beyond_extent)])
    made = made[made["geometry"].notna()].sort_values("slope_id", ignore_index=True)
    return gpd.GeoDataFrame(made, crs=job.inputs.crs) if len(made) else None


def risk_profile(job: Job) -> None:
    """The risk of slopes and hillsides side by side, like Report 177's Table 1."""
    layers = job.results.layers
    if "slopes" not in layers:
        return
    slopes = pd.DataFrame(layers["slopes"][layers["slopes"]["pll"].notna()])
    now, later = [slopes[["risk_group", "pll"]]], []
    if "treatment" in slopes:
        later = [pd.DataFrame({"risk_group": risk_groups(after_works(slopes, slopes)), "pll": slopes["pll_after"]})]
    if "catchments" in layers:
        catchments = pd.DataFrame(layers["catchments"][layers["catchments"]["pll"] > 0])
        kind = catchments["historical"].fillna(False).map({True: "historical", False: "supplementary"}).astype("str")
        now.append(pd.DataFrame({"risk_group": "natural hillsides, " + kind, "pll": catchments["pll"]}))

    profile = pd.concat(now).groupby("risk_group")["pll"].agg(n_sites="size", pll="sum")
    shares = {"pll": "pll_share"}
    if later:
        after = pd.concat(later + now[1:]).groupby("risk_group")["pll"].sum()
        profile = profile.join(after.rename("pll_after"), how="outer").fillna(0)
        shares["pll_after"] = "pll_share_after"
    profile = profile.sort_values("pll", ascending=False, kind="stable")
    if len(profile):
        profile.loc[ALL] = profile.sum()
    for name, share in shares.items():
        profile.insert(profile.columns.get_loc(name) + 1, share, profile[name] / profile[name].max())
    if unassessed := len(layers["slopes"]) - len(slopes):
        profile.loc["slopes not assessed", "n_sites"] = unassessed
    job.results.tables["risk_profile"] = profile.astype({"n_sites": int}).reset_index()
