"""The individual risk across each proposed site, against the limit for new development. It is in no total."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import reported_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.frames import as_layer
from hkqra_gis.core.grid import Grid, Raster
from hkqra_gis.core.ids import is_among
from hkqra_gis.decisions.proposed.plots import plots_of
from hkqra_gis.decisions.proposed.unseen import plots_below_unseen_ground, warn_of_edges
from hkqra_gis.decisions.totals import counts
from hkqra_gis.hillsides.barriers.existing import Barriers
from hkqra_gis.hillsides.catchments.exposure.scene import RISK_PIXEL_M
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.report_191.risk_map import RiskMap, unbuilt_risk_map
from hkqra_gis.hillsides.report_191.stage import Report191
from hkqra_gis.places.stage import describe_points
from hkqra_gis.results import Outputs
from hkqra_gis.risk.tolerability import individual_verdict
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.slopes.threats import threats_to_places
from hkqra_gis.spec.decisions import INDIVIDUAL_VERDICTS
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.spec.proposed import NO_GROUND, UNRATED_SLOPE, UNSEEN_HILLSIDE
from hkqra_gis.style.colours import risk_colours

_PARTS = ["individual_risk_hillsides", "individual_risk_slopes"]
_NEEDED_OF_A_SLOPE = ["slope_type", "standard", "squatter", "height_m", "length_m", "geometry"]
_SOURCE_TYPES: dict[str, Any] = {"plot": int, "kind": "str", "source_id": "str", "individual_risk": float}


def judge_proposed_sites(
    context: Context,
    published: Report191 | None,
    hillsides: Hillsides | None,
    slopes: Slopes | None,
    barriers: Barriers | None,
) -> Outputs:
    """Map and judge each site's risk by the chosen model. Report 191's map says which catchments it comes from."""
    sites = _reported_sites(context)
    if sites is None:
        return Outputs()
    shapes = sites["geometry"].to_numpy()
    man_made = slopes.footprints if slopes else None
    risk_map = published.risk_map if published else unbuilt_risk_map(context, man_made, barriers)
    raster = hillsides.result.risk_raster if hillsides else risk_map.raster() if risk_map else None
    plots = plots_of(shapes, raster.grid if raster else Grid(0, 0, RISK_PIXEL_M, 0, 0))
    rated, unrated = _slopes_near(context, slopes, shapes)
    from_slopes = _from_slopes(context, rated, plots)
    plots["area_m2"] = shapely.area(plots["geometry"].to_numpy())
    plots["individual_risk_hillsides"] = _read(raster, plots)
    by_plot = from_slopes.groupby("plot")["individual_risk"].sum()
    plots["individual_risk_slopes"] = by_plot.reindex(plots.index, fill_value=0.0)
    plots = _judged(context, plots, unrated)

    worst = plots.sort_values(["individual_risk", "area_m2"], ascending=False, kind="stable").drop_duplicates("site")
    layer = _site_layer(sites, plots, worst)
    layer = layer.join(describe_points(context, shapely.point_on_surface(layer["geometry"].to_numpy())))
    _list_problems(context, layer)
    sources = pd.concat([_from_catchments(risk_map, plots), from_slopes], ignore_index=True)
    layers = {
        "proposed_sites": as_layer(layer, context.inputs.crs),
        "proposed_site_parts": as_layer(_parts(sites, plots), context.inputs.crs),
    }
    if len(threats := _threats(sites, plots, worst, sources)):
        layers["proposed_site_threats"] = threats
    if risk_map:
        drawn = risk_map.above_proposed.sort_values("catchment_id", kind="stable")
        drawn = drawn[is_among(drawn["catchment_id"], threats["source_id"][threats["kind"] == "hillside"])]
        for name, dimensions in (("proposed_site_catchments", 2), ("proposed_site_paths", 1)):
            if len(part := drawn[shapely.get_dimensions(drawn["geometry"].to_numpy()) == dimensions]):
                layers[name] = as_layer(part.reset_index(drop=True), context.inputs.crs)
    warn_of_edges(context, layer, threats, layers.get("proposed_site_catchments"))
    verdicts = layer["individual_verdict"]
    totals = {"sites": len(layer), **counts(verdicts, INDIVIDUAL_VERDICTS), "not_assessed": int(verdicts.isna().sum())}
    tables = {"proposed_sites": layer.drop(columns="geometry")}
    return Outputs(layers, tables, summary={"proposed_sites": totals})


def _reported_sites(context: Context) -> pd.DataFrame | None:
    sites = context.inputs.frames.get("proposed_sites")
    if sites is not None and context.settings.extent:
        is_inside = shapely.intersects(sites["geometry"].to_numpy(), reported_area(context))
        if not is_inside.all():
            problem = f"{first_few(sites['site_id'][~is_inside])} is outside the area run"
            context.problems.warn("proposed_sites", problem, "not assessed, and left out of the results")
        sites = sites[is_inside]
    return None if sites is None or sites.empty else pd.DataFrame(sites).sort_values("site_id", ignore_index=True)


def _read(raster: Raster | None, plots: pd.DataFrame) -> np.ndarray:
    if raster is None:
        return np.full(len(plots), np.nan)
    cells = raster.grid.cells_at(plots["x_m"].to_numpy(), plots["y_m"].to_numpy())
    values = raster.values.ravel()[cells].astype(float)
    return np.where((cells >= 0) & (values >= 0), values, np.nan)


def _slopes_near(context: Context, slopes: Slopes | None, sites: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """Find the slopes in reach that can be rated, with or without a facility; and the outlines of the others."""
    if slopes is None or slopes.footprints is None:
        return pd.DataFrame(), np.empty(0, object)
    tree = shapely.STRtree(slopes.footprints["geometry"].to_numpy())
    near = slopes.footprints.iloc[np.unique(tree.query(sites, "dwithin", context.settings.slopes.max_reach_m)[1])]
    rated = pd.DataFrame(slopes.layer[is_among(slopes.layer["slope_id"], near["slope_id"])])
    rated = rated.dropna(subset=_NEEDED_OF_A_SLOPE).sort_values("slope_id", ignore_index=True)
    return rated, near["geometry"].to_numpy()[~is_among(near["slope_id"], rated["slope_id"])]


def _from_slopes(context: Context, slopes: pd.DataFrame, plots: pd.DataFrame) -> pd.DataFrame:
    found = pd.DataFrame(columns=list(_SOURCE_TYPES))
    if len(slopes):
        houses = plots[["geometry"]].assign(facility_id=plots.index.astype("str"))
        threats = threats_to_places(context, slopes, houses)
        found = threats.assign(
            plot=threats["facility_id"],
            kind=SITE_KINDS["slopes"],
            source_id=threats["slope_id"],
            individual_risk=threats["individual_risk_counted"],
        )
    return found[list(_SOURCE_TYPES)].astype(_SOURCE_TYPES)


def _from_catchments(risk_map: RiskMap | None, plots: pd.DataFrame) -> pd.DataFrame:
    """Share the plots' risk among the catchments as Report 191's rules do, whichever model gave it."""
    found = pd.DataFrame(columns=list(_SOURCE_TYPES))
    if risk_map:
        found = risk_map.contributions(plots["x_m"].to_numpy(), plots["y_m"].to_numpy())
        found = found.rename(columns={"place": "plot", "catchment_id": "source_id"})
        share = found["individual_risk"] / found.groupby("plot")["individual_risk"].transform("sum")
        risk = share * plots["individual_risk_hillsides"].to_numpy()[found["plot"]]
        found = found.assign(kind=SITE_KINDS["catchments"], individual_risk=risk)
    return found[list(_SOURCE_TYPES)].astype(_SOURCE_TYPES)


def _judged(context: Context, plots: pd.DataFrame, unrated_slopes: np.ndarray) -> pd.DataFrame:
    """Judge each plot. Where a part of the risk is unknown, the rest can fail it, but never pass it."""
    reach_m = context.settings.slopes.min_reach_m
    beside = shapely.STRtree(plots["geometry"].to_numpy()).query(unrated_slopes, "dwithin", reach_m)[1]
    why = pd.Series(None, plots.index, "str").mask(plots.index.isin(beside), UNRATED_SLOPE)
    why = why.mask(plots_below_unseen_ground(context, plots), UNSEEN_HILLSIDE)
    why = why.mask(plots["individual_risk_hillsides"].isna(), NO_GROUND)
    known = plots[_PARTS].sum(axis=1)
    risk = known.where(why.isna() | (known > context.settings.criteria.individual_new))
    verdict = pd.Series(individual_verdict(risk, context.settings.criteria), plots.index, "str")
    return plots.assign(individual_risk=risk, individual_verdict=verdict, not_assessed=why.where(risk.isna()))


def _site_layer(sites: pd.DataFrame, plots: pd.DataFrame, worst: pd.DataFrame) -> pd.DataFrame:
    def area_m2(is_counted: pd.Series) -> pd.Series:
        return plots["area_m2"].where(is_counted, 0.0).groupby(plots["site"]).sum()

    worst = worst.set_index("site").sort_index()
    whole_m2 = plots.groupby("site")["area_m2"].sum()
    within_m2 = area_m2(plots["individual_verdict"] == "within_limits")
    unknown_m2 = area_m2(plots["individual_risk"].isna())
    is_known = worst["individual_risk"].notna()
    # A site is not cleared on the strength of a part of it.
    is_judged = (unknown_m2 == 0) | (worst["individual_verdict"] != "within_limits")
    layer = sites[["site_id", "name", "name_zh"]].assign(
        individual_risk=worst["individual_risk"],
        individual_verdict=worst["individual_verdict"].where(is_judged),
        **{name: worst[name].where(is_known) for name in _PARTS},
        area_m2=whole_m2,
        within_limit_m2=within_m2.where(is_known),
        within_limit_share=(within_m2 / whole_m2).where(is_known),
        not_assessed_m2=unknown_m2,
        not_assessed=plots.groupby("site")["not_assessed"].first(),
        easting_m=worst["x_m"].round(1),
        northing_m=worst["y_m"].round(1),
        geometry=sites["geometry"].to_numpy(),
    )
    return layer.sort_values("individual_risk", ascending=False, kind="stable", ignore_index=True)


def _list_problems(context: Context, layer: pd.DataFrame) -> None:
    for reason, ids in layer["site_id"].groupby(layer["not_assessed"]):
        context.problems.add("proposed_sites", ids, str(reason), "that part not assessed")
        context.problems.warn("proposed_sites", f"all or part of {first_few(ids)} is not assessed", str(reason))


def _parts(sites: pd.DataFrame, plots: pd.DataFrame) -> pd.DataFrame:
    """Join the plots of a site that share a verdict and a colour on the map, with the highest of their risks."""
    alike = [plots["site"], plots["individual_verdict"].fillna(""), risk_colours(plots["individual_risk"])]
    parts = plots.groupby(alike).agg(
        site_id=("site", "first"),
        individual_risk=("individual_risk", "max"),
        individual_verdict=("individual_verdict", "first"),
        area_m2=("area_m2", "sum"),
        geometry=("geometry", shapely.union_all),
    )
    parts["site_id"] = sites["site_id"].array[parts["site_id"].to_numpy()]
    return parts.sort_values(["site_id", "individual_risk"], ascending=[True, False], ignore_index=True)


def _threats(sites: pd.DataFrame, plots: pd.DataFrame, worst: pd.DataFrame, sources: pd.DataFrame) -> pd.DataFrame:
    """List each site's threats. `individual_risk` is what each brings to the site's worst point."""
    sources = sources[plots["individual_risk"].notna().to_numpy()[sources["plot"]] & (sources["individual_risk"] > 0)]
    by_plot = sources.groupby(["plot", "kind", "source_id"], as_index=False)[["individual_risk"]].sum()
    by_plot = by_plot.assign(
        site_id=sites["site_id"].array[plots["site"].to_numpy()[by_plot["plot"]]],
        highest_individual_risk=by_plot["individual_risk"],
        individual_risk=by_plot["individual_risk"].where(by_plot["plot"].isin(worst.index), 0.0),
    )
    risks = ["individual_risk", "highest_individual_risk"]
    threats = by_plot.groupby(["site_id", "kind", "source_id"], as_index=False)[risks].max()
    return threats.sort_values(
        ["site_id", *risks[::-1]], ascending=[True, False, False], kind="stable", ignore_index=True
    )
