"""Fit and cross-validate the runout model on debris flows in Chile: python -m benchmarks.chile FOLDER

The folder has dem_25m.tif, area.gpkg, crowns.gpkg and runout_polygons.gpkg: 73 flows in the Río Olivares basin, from
Jason Goetz's runoutSIM (MIT). Their period is not stated, so the fitted rates mean nothing.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.stats import spearmanr

import hkqra_gis
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.threads import cores
from hkqra_gis.hillsides.catchments.landslides import gather_inventory
from hkqra_gis.hillsides.runout.calibration.rates import FOLDS
from hkqra_gis.hillsides.runout.calibration.travel import Paths, fit_travel, paths_along, paths_from, quantiles_of
from hkqra_gis.hillsides.runout.land import land_of
from hkqra_gis.hillsides.runout.parameters import shipped_model
from hkqra_gis.tools.calibrate.files import write_calibration
from hkqra_gis.tools.calibrate.fitting import calibrate, open_pipeline

ASSUMED_YEARS = 50
WAYS_DOWN = 20
SHARES = [0.05, 0.5, 0.95]
FORMS = {
    "crowns with outlines": {"crowns": "crowns.gpkg", "trails": "runout_polygons.gpkg"},
    "outlines alone": {"crowns": "runout_polygons.gpkg"},
}


def left_out_travel(context: Context, block_m: float) -> dict[str, str]:
    """Predict each flow's length from the top of its outline, by a fit that left out that square's fold."""
    inventory, start = gather_inventory(context), shipped_model()
    assert inventory
    lines = inventory.trails["line"].to_numpy()
    mapped_m, heads = shapely.length(lines), shapely.get_point(lines, 0)
    land = land_of(context).reaching(2 * mapped_m.max())
    east, north = (shapely.get_coordinates(heads) // block_m).astype(int).T
    fold = (east + 2 * north) % FOLDS
    along = paths_along(land, lines, cores()).steps
    ways = paths_from(land, np.repeat(heads, WAYS_DOWN), cores())
    predicted_m, by_others_m = np.empty((len(lines), len(SHARES))), np.empty(len(lines))
    for left_out in range(FOLDS):
        travel = fit_travel(Paths(along[fold[along["path"]] != left_out]), start.travel, start.volumes)
        stops = ways.stops(travel, start.volumes)
        for row in np.flatnonzero(fold == left_out):
            predicted_m[row] = quantiles_of(stops[stops["path"] // WAYS_DOWN == row], "length_m", SHARES)
        by_others_m[fold == left_out] = np.median(mapped_m[fold != left_out])
    low_m, middle_m, high_m = predicted_m.T
    unfitted = ways.stops(start.travel, start.volumes)
    return {
        "median length, mapped": f"{np.median(mapped_m):,.0f} m",
        "median length, by Hong Kong's model": f"{quantiles_of(unfitted, 'length_m', [0.5])[0]:,.0f} m",
        "median of the left-out medians": f"{np.median(middle_m):,.0f} m",
        "within the 90% interval": f"{np.mean((low_m <= mapped_m) & (mapped_m <= high_m)):.0%}",
        "beyond it": f"{np.mean(mapped_m > high_m):.0%}",
        "median interval": f"{np.median(low_m):,.0f} to {np.median(high_m):,.0f} m",
        "rank correlation of lengths": f"{spearmanr(middle_m, mapped_m).statistic:.2f}",
        "median error": f"{np.median(np.abs(middle_m - mapped_m)):,.0f} m",
        "median error of the other flows' median": f"{np.median(np.abs(by_others_m - mapped_m)):,.0f} m",
    }


def toes_reached(context: Context, folder: Path, model: Path) -> dict[str, str]:
    """Run the fitted file with a house at each mapped toe, and count those that its debris can strike."""
    import geopandas as gpd

    inventory = gather_inventory(context)
    assert inventory
    houses = gpd.GeoDataFrame(geometry=shapely.buffer(inventory.trails["toe"].to_numpy(), 12.5), crs=context.inputs.crs)
    results = hkqra_gis.run(
        inputs={"dem": str(folder / "dem_25m.tif"), "buildings": houses},
        runout={"model": str(model)},
        hillsides={"method": "runout"},
        uncertainty={"draws": 0},
    )
    return {"toes that a run reaches": f"{(results.facilities['strikes_per_year'] > 0).sum()} of {len(houses)}"}


def figures(folder: Path, layers: dict[str, str], scratch: Path) -> dict[str, str]:
    lines = [f"{name} = '{folder / file}'" for name, file in ({"dem": "dem_25m.tif"} | layers).items()]
    (pipeline := scratch / "chile.toml").write_text("\n".join(["[inputs]", *lines]), encoding="utf-8")
    context = open_pipeline(pipeline, ASSUMED_YEARS, str(folder / "area.gpkg"))
    calibration = calibrate(context)
    write_calibration(calibration, scratch / "model.toml")
    validation, travel = calibration.validation, calibration.model.travel
    return {
        "landslides": f"{len(validation.crowns)}",
        "left-out crowns in the top fifth": f"{validation.share_in_top(0.2):.0%}",
        "by gradient alone": f"{validation.share_in_top(0.2, 'gradient_deg'):.0%}",
        "H1 length, level and channel factors": (
            f"{travel.length_m[0]:,.0f} m, {travel.level_factor:.2g}, {travel.channel_factor:.2g}"
        ),
        **left_out_travel(context, validation.block_m),
        **toes_reached(context, folder, scratch / "model.toml"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder.absolute()
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.DataFrame({form: figures(folder, layers, Path(scratch)) for form, layers in FORMS.items()})
    print(table.to_string())


if __name__ == "__main__":
    main()
