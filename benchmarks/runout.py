"""The runout model against real records, for docs/validation.md: python -m benchmarks.runout [falls]

The model is given terrain, rock and rain alone. It was fitted to the incidents' volumes but not to their places, and to
the falls. The trails before 2008 chose its terms and how closely its rocks are held together. With `falls`, only the
falls and lengths are compared, which is far quicker.
"""

import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.warp import Resampling, reproject
from scipy.spatial import KDTree

from benchmarks.runout_records import (
    DATA,
    fall_figures,
    ground_context,
    in_years,
    is_on_lantau,
    mapped_falls,
    natural_incidents,
    normalised_rain,
    simulated_falls,
)
from hkqra_gis.core.grid import Raster
from hkqra_gis.core.threads import cores
from hkqra_gis.hillsides.runout.calibration.travel import Paths, paths_from
from hkqra_gis.hillsides.runout.land import Land, land_of
from hkqra_gis.hillsides.runout.parameters import shipped_model, storm_years
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.stage import follow_debris
from hkqra_gis.hillsides.runout.storm import landslides_by_square
from hkqra_gis.spec.runout import RunoutModel

_ROADS = "motorway trunk primary secondary tertiary minor service rail transit"
_LENGTHS_M = (10, 30, 50, 110, 210)
_STRUCK = r"(?i)(?:^|[;,\n] *)(?:roads?\b|building|village house|house|residential)"


def trails_in_top_fifth(hazard: Raster) -> pd.Series:
    """For each five years, the share of 30 m trail cells in the fifth of natural terrain with the most hazard."""
    with rasterio.open(DATA / "trail_cells_to_2012.tif") as trails, rasterio.open(DATA / "natural_terrain.tif") as mask:
        means = []
        for values, transform in ((hazard.values.clip(0), hazard.grid.transform), (mask.read(1) == 1, mask.transform)):
            means.append(mean := np.zeros(trails.shape, np.float32))
            grids = {"src_transform": transform, "dst_transform": trails.transform}
            systems = {"src_crs": trails.crs, "dst_crs": trails.crs}
            reproject(values.astype(np.float32), mean, resampling=Resampling.average, **grids, **systems)
        is_natural = means[1] > 0.5
        is_top = means[0][is_natural] > np.quantile(means[0][is_natural], 0.8)
        return pd.Series([is_top[band[is_natural] == 1].mean() for band in trails.read()], trails.descriptions)


def incidents_in_top_tenth(land: Land, hazard: Raster) -> tuple[float, int]:
    """Places are the 25 m squares of land with a wall or road, and their hazard is the mean within 25 m."""
    routes = gpd.read_file(DATA / "transport.gpkg")
    routes = routes[routes["class"].isin(_ROADS.split()) & routes["brunnel"].isna()]
    lines = np.r_[gpd.read_file(DATA / "buildings.gpkg").boundary.to_numpy(), routes.geometry.to_numpy()]
    places = shapely.get_coordinates(shapely.segmentize(lines, 10))
    places = places[~pd.DataFrame(places // 25).duplicated()]
    places = places[np.isfinite(land.dem.sample(*places.T))]
    values = np.append(hazard.values.clip(0), 0)
    near = [step for step in np.mgrid[-25:26:5, -25:26:5].reshape(2, -1).T if np.hypot(*step) <= 25]
    mean = sum(values[hazard.grid.cells_at(*(places + step).T)] for step in near)
    reports = natural_incidents()
    struck = reports.loc[reports["affected"].str.contains(_STRUCK, na=False), ["x_m", "y_m"]]
    distance_m, place = KDTree(places).query(struck.to_numpy(float))
    return (mean[place[distance_m < 60]] > np.quantile(mean, 0.9)).mean(), (distance_m < 60).sum()


def falls(paths: Paths, model: RunoutModel) -> pd.DataFrame:
    mapped = mapped_falls()
    share = mapped["is_channelised"].mean()
    each = {
        "predicted": simulated_falls(paths, model.travel, model.volumes, share),
        "if nothing grew": simulated_falls(paths, model.travel, model.volumes.model_copy(update={"growth": 0}), share),
        "mapped": mapped,
        "before 2008": mapped[mapped["year"] < 2008],
        "from 2008": mapped[mapped["year"] >= 2008],
    }
    return pd.concat({name: fall_figures(rows) for name, rows in each.items()}, axis=1)


def trail_lengths(paths: Paths, model: RunoutModel) -> pd.DataFrame:
    """The share of trails longer than each length. The published curves of each volume are mixed as in a 20% storm."""
    by_volume = pd.read_csv(DATA / "published" / "runout_by_volume_class.csv", index_col="RunoutDistance_ub")
    volumes = pd.read_csv(DATA / "published" / "volume_class_by_rain.csv", index_col="Rainfall_lb").filter(like="vc_")
    published = 1 - (by_volume[volumes.columns] @ volumes.loc[0.2]).cumsum().loc[list(_LENGTHS_M)]
    stops = paths.stops(model.travel, model.volumes)
    simulated = [np.average(stops["length_m"] > length_m, weights=stops["chance"]) for length_m in _LENGTHS_M]
    return pd.DataFrame({"simulated": simulated, "published": published})


def lantau_counts(land: Land, runout: Runout, crowns: pd.DataFrame) -> pd.DataFrame:
    x_m, y_m, per_year = landslides_by_square(runout.susceptibility)
    wanted = is_on_lantau(x_m, y_m)
    rain, square = normalised_rain(land, pd.DataFrame({"x_m": x_m, "y_m": y_m})[wanted])
    by_storm = pd.DataFrame(
        [per_year[wanted] @ storm_years(runout.coefficients.storms, rain.to_numpy())[square]], columns=rain.columns
    )
    mapped = crowns["period"][is_on_lantau(crowns["x"], crowns["y"])].value_counts()
    rows = {
        f"{first}-{first + 4}": (in_years(by_storm, first, first + 4).to_numpy().sum(), 5 * per_year[wanted].sum())
        for first in (1998, 2003, 2008)
    }
    counts = pd.DataFrame(rows, index=["by its storms", "by average years"]).T.assign(mapped=mapped)
    counts.loc["June 2008", "by its storms"] = by_storm["2008-06-06"].iloc[0]
    counts.loc["1973-2012"] = np.nan, 40 * per_year[wanted].sum(), mapped.drop("1964-1972").sum()
    return counts


if __name__ == "__main__":
    context = ground_context()
    ground = land_of(context)
    dated = pd.read_csv(DATA / "crowns_to_2012.csv")
    ways_down = paths_from(ground, shapely.points(dated["x"], dated["y"]), cores(), seed=1)
    print("Falls, m:", falls(ways_down, shipped_model()).round().to_string(), sep="\n")
    print("Trails longer than, m:", trail_lengths(ways_down, shipped_model()).round(3).to_string(), sep="\n")
    if sys.argv[1:] == ["falls"]:
        sys.exit()
    found = follow_debris(context, None, None, None, None)
    print(f"Mapped landslides a year: {found.mapped_per_year:.0f}. Cross-validation: {found.coefficients.provenance}")
    unmasked = follow_debris(ground_context(without="natural_terrain"), None, None, None, None)
    for name, hazard in (("With the mask", found.debris_hazard), ("Without it", unmasked.debris_hazard)):
        print(f"{name}, trail cells in the top fifth:", trails_in_top_fifth(hazard).round(3).to_dict())
        print("and incidents in the top tenth: {:.1%} of {}".format(*incidents_in_top_tenth(ground, hazard)))
    print("Landslides on Lantau:", lantau_counts(ground, found, dated).round().to_string(), sep="\n")
