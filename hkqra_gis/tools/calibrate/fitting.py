"""From a pipeline file's landslides to a fitted and tested model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from hkqra_gis import __version__
from hkqra_gis.assessment.area import reported_area, within_district
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.review.records import with_edits
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.catchments.exposure.trails import NO_CROWN
from hkqra_gis.hillsides.catchments.landslides import (
    MOST_BEYOND,
    WELL_OUTSIDE_M,
    Inventory,
    gather_inventory,
    hull_of,
    share_beyond,
)
from hkqra_gis.hillsides.runout.calibration.rates import (
    LEAST_GRADIENT_DEG,
    Validation,
    fit_sources,
    steep_part,
    validate_sources,
)
from hkqra_gis.hillsides.runout.calibration.survey import Survey, survey_ground
from hkqra_gis.hillsides.runout.calibration.travel import fit_travel, paths_along, paths_from, quantiles_of
from hkqra_gis.hillsides.runout.history import LONG_YEARS
from hkqra_gis.hillsides.runout.land import Land, land_of
from hkqra_gis.hillsides.runout.parameters import model_of
from hkqra_gis.ingest import load_pipeline, read_inputs
from hkqra_gis.ingest.formats.files import require_exists
from hkqra_gis.ingest.messages import about
from hkqra_gis.ingest.runout_model import require_plausible
from hkqra_gis.spec.runout import MOST_YEARS, RunoutModel, Travel
from hkqra_gis.spec.source import LayerSource

LEAST_CROWNS = 50
LEAST_TRAILS = 30
_FITTED_TO = (
    *("dem", "natural_terrain", "geology", "mean_annual_rain", "slopes"),
    *("crowns", "trails", "inventory_area", "corrections"),
)
_SIMULATED_TRAILS = 2000
_REMEDIES = {
    "sources": "Check --years and --area, and that each landslide has one record.",
    "travel": "Check that each trail runs once from its crown to its toe, and lies where the DEM has its hill.",
}
_SHARES = np.arange(5, 100, 5) / 100


@dataclass(frozen=True)
class Calibration:
    model: RunoutModel
    validation: Validation
    lengths_m: pd.DataFrame | None
    """Quantiles of the trails' lengths, `observed` and `predicted`; None if travel was not fitted."""


def open_pipeline(path: Path, years: float | None, area: str | None) -> Context:
    """With the command's options in place of the file's keys."""
    settings = load_pipeline(path)
    inputs, runout = settings.inputs, settings.runout
    if years is not None:
        if not 0 < years <= MOST_YEARS:
            raise InputError(f"--years is {years:g}. Give a number over 0 and up to {MOST_YEARS}.")
        runout = runout.model_copy(update={"inventory_years": years})
    if area:
        inputs = inputs.model_copy(update={"inventory_area": None if area == "dem" else _area_source(area)})
    lacking = {
        f"{path}: calibration needs the input `dem`. Add it.": not inputs.dem,
        f"{path}: calibration needs the input `crowns` or `trails`. Add one.": not (inputs.crowns or inputs.trails),
        "How many years do the recent landslides span? A rate cannot be found without it. Give --years, "
        "or `inventory_years` under [runout].": not runout.inventory_years,
        "Which ground was mapped? Ground that was not would pass for ground that never fails. Give --area with a "
        "file of polygons, --area dem if all of the DEM was, or the input `inventory_area`.": not (
            area or inputs.inventory_area
        ),
    }
    if any(lacking.values()):
        raise InputError(*(message for message, is_lacking in lacking.items() if is_lacking))
    settings = settings.model_copy(update={"inputs": inputs, "runout": runout})
    problems = Problems()
    return with_edits(within_district(Context(settings, read_inputs(settings, problems), problems)))


def _area_source(area: str) -> LayerSource:
    path = Path(area).absolute()
    with about("--area"):
        require_exists(path, 'Give polygons, or "dem".')
    return LayerSource(path=path)


def calibrate(context: Context) -> Calibration:
    land = land_of(context)
    start = model_of(context)
    inventory = gather_inventory(context)
    years = context.settings.runout.inventory_years
    assert inventory and years
    recent = np.flatnonzero(inventory.landslides["age"] == "recent")
    if relict := len(inventory.landslides) - len(recent):
        context.problems.warn("crowns", f"{relict:,} are relict, so their years are unknown", "left out")
    if alone := sum(row.problem == NO_CROWN for row in context.problems.rows):
        context.problems.warn("trails", f"{alone:,} match no crown", "each counted as a landslide of its own")
    crowns = inventory.landslides["geometry"].to_numpy()[recent]
    survey = _survey(context, land, crowns, years)
    if years < LONG_YEARS:
        problem = f"{years:g} years may hold only one great storm"
        context.problems.warn("crowns", problem, "fitted, but the rock and rain where it fell will take the credit")
    validation = validate_sources(survey)
    steep = steep_part(survey)
    _check_skill(context, validation)
    travel, lengths_m, n_trails = _travel(context, land, inventory, recent[survey.crowns.index], start)
    provenance = {
        "command": f"hkqra calibrate, version {__version__}",
        **{
            name: f"{content.path.name}, SHA-256 {content.sha256}"
            for name, content in context.inputs.contents.items()
            if name in _FITTED_TO
        },
        "landslides": len(steep.crowns),
        "trails_fitted": n_trails,
        "years": years,
        "cell_m": land.grid.cell_m,
        "area_km2": float(survey.ground["area_km2"].sum()),
        "block_m": validation.block_m,
        "left_out_crowns_in_top_fifth": validation.share_in_top(0.2),
        "by_gradient_alone": validation.share_in_top(0.2, "gradient_deg"),
        "not_fitted": "volumes and storms" if n_trails else "volumes, storms and travel",
    }
    model = start.model_copy(update={"provenance": provenance, "sources": fit_sources(steep), "travel": travel})
    with about("the fitted model"):
        require_plausible(model, _REMEDIES)
    return Calibration(model, validation, lengths_m)


def _survey(context: Context, land: Land, crowns: np.ndarray, years: float) -> Survey:
    frames = context.inputs.frames
    whole = shapely.box(*land.grid.bounds)
    area = np.array([whole])
    if "inventory_area" in frames:
        area = frames["inventory_area"]["geometry"].to_numpy()
    area = shapely.intersection(area, reported_area(context) if context.settings.extent else whole)
    area = area[shapely.area(area) > 0]
    if not len(area):
        raise InputError("inventory_area: none of it lies on the DEM and within `extent`. Check both.")
    slopes = frames.get("slopes", ())
    man_made = frames["slopes"]["geometry"].dropna().to_numpy() if "geometry" in slopes else np.empty(0, object)
    survey = survey_ground(land, area, man_made, crowns, context.settings.compute.threads)
    steep = steep_part(survey)
    usable = len(steep.crowns)
    if elsewhere := len(crowns) - len(survey.crowns):
        context.problems.warn("crowns", f"{elsewhere:,} lie outside the area or off natural terrain", "left out")
    if gentle := len(survey.crowns) - usable:
        context.problems.warn("crowns", f"{gentle:,} lie on ground of under {LEAST_GRADIENT_DEG:g}°", "left out")
    if usable < LEAST_CROWNS:
        remedy = "Give a longer or wider inventory, or keep the shipped model."
        if len(survey.crowns) >= LEAST_CROWNS:
            remedy = (
                f"Another {gentle:,} lie on gentler ground. Check that they mark crowns and not deposits, and that "
                f"the DEM's cells of {land.grid.cell_m:g} m are fine enough to show their slopes."
            )
        elif len(crowns) >= LEAST_CROWNS:
            remedy = f"Another {elsewhere:,} lie outside it, or off natural terrain. Check --area and the DEM's cover."
        raise InputError(
            f"crowns: too few landslides to fit a model. It needs {LEAST_CROWNS} recent ones on natural terrain of "
            f"{LEAST_GRADIENT_DEG:g}° or more within the area, and there are {usable}. {remedy}"
        )
    _check_cover(context, steep)
    return Survey(survey.crowns, survey.ground.assign(years=years))


def _check_cover(context: Context, survey: Survey) -> None:
    """Unmapped ground passes for safe ground. Its rock and rain then take the credit, and the test looks the better."""
    crowns, ground = (np.asarray(shapely.points(each["x_m"], each["y_m"])) for each in (survey.crowns, survey.ground))
    # The sparser the landslides, the more mapped ground lies beyond the last of them.
    spacing_m = np.sqrt(hull_of(crowns).area / len(crowns))
    beyond = share_beyond(crowns, ground, max(WELL_OUTSIDE_M, 2 * spacing_m))
    problem = f"{beyond:.0%} of the sloping ground in the area lies well outside the outline of the landslides"
    if beyond > MOST_BEYOND:
        raise InputError(
            f"inventory_area: {problem}, so it seems not to have been mapped, and would pass for ground that never "
            "fails. Give --area with polygons of only the ground that was mapped."
        )
    if beyond > MOST_BEYOND / 2:
        context.problems.warn("inventory_area", problem, "taken as mapped and safe; if it was not, give a smaller area")


def _check_skill(context: Context, validation: Validation) -> None:
    """Warn unless more left-out crowns lie in the top fifth than chance would put there 19 times in 20."""
    share = validation.share_in_top(0.2)
    if share <= 0.2 + 1.645 * np.sqrt(0.2 * 0.8 / len(validation.crowns)):
        problem = f"{share:.0%} of those left out lie in the top fifth, which is no better than chance"
        context.problems.warn("crowns", problem, "fitted, but the model cannot tell where landslides begin")


def _travel(
    context: Context, land: Land, inventory: Inventory, used: np.ndarray, start: RunoutModel
) -> tuple[Travel, pd.DataFrame | None, int]:
    """Fitted to the trails of the landslides `used`; with the lengths' quantiles, and the number of trails."""
    lines = np.empty(0, object)
    if len(inventory.trails):
        lines = shapely.line_merge(inventory.trails["line"].to_numpy())
        is_used = inventory.trails["crown"].isin(used).to_numpy()
        is_single = (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & (shapely.length(lines) > 0)
        if broken := int((is_used & ~is_single).sum()):
            context.problems.warn("trails", f"{broken:,} branch or are in pieces", "left out")
        crowns = inventory.landslides["geometry"].to_numpy()[inventory.trails["crown"]]
        lines, crowns = lines[is_used & is_single], crowns[is_used & is_single]
        first_m, last_m = (shapely.distance(shapely.get_point(lines, end), crowns) for end in (0, -1))
        lines = np.where(first_m > last_m, shapely.reverse(lines), lines)
    if len(lines) < LEAST_TRAILS:
        problem = f"there are {len(lines)} to use, and travel needs {LEAST_TRAILS}"
        context.problems.warn("trails", problem, "the stopping lengths are kept as they were")
        return start.travel, None, 0
    threads = context.settings.compute.threads
    if (median_m := np.median(shapely.length(lines))) < land.grid.cell_m:
        problem = f"half are under {median_m:.0f} m long, and the DEM's cells are {land.grid.cell_m:g} m"
        context.problems.warn("trails", problem, "fitted, but so coarse a DEM cannot show where they stop")
    # Simulated debris may run well past the longest that was mapped.
    land = land.reaching(2 * shapely.length(lines).max())
    travel = fit_travel(paths_along(land, lines, threads), start.travel, start.volumes)
    heads = shapely.get_point(lines[:: len(lines) // _SIMULATED_TRAILS + 1], 0)
    stops = paths_from(land, heads, threads).stops(travel, start.volumes)
    lengths_m = {
        "observed": np.quantile(shapely.length(lines), _SHARES),
        "predicted": quantiles_of(stops, "length_m", _SHARES),
    }
    return travel, pd.DataFrame(lengths_m, _SHARES), len(lines)
