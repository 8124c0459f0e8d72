"""Made road networks, run through the stage with no ground, and a made hill with roads below it."""

import geopandas as gpd
import numpy as np
import shapely

import hkqra_gis
from hkqra_gis.access.network import build_network
from hkqra_gis.access.stage import close_roads
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import classify_facilities
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import load_pipeline, read_inputs
from tests.hillsides.made import EAST, NORTH


def line(*points):
    return shapely.LineString(points)


def layer(shapes, **columns):
    return gpd.GeoDataFrame(
        {"geometry": shapely.transform(np.array(shapes), lambda xy: xy + np.array([EAST, NORTH]))} | columns, crs=2326
    )


def homes(people):
    """A house at each place, with its population."""
    boxes = [shapely.box(x - 4, y - 4, x + 4, y + 4) for x, y in people]
    return layer(boxes, population=list(people.values()), storeys=3)


def context_of(roads, people=None, **sections):
    inputs = {"road_network": roads} | ({"buildings": homes(people)} if people else {})
    settings = load_pipeline(None, {"crs": "EPSG:2326", "inputs": inputs, **sections})
    problems = Problems()
    return Context(settings, read_inputs(settings, problems), problems)


def access_of(roads, people=None, **sections):
    """The stage's record, and its warnings."""
    context = context_of(roads, people, **sections)
    network = build_network(context, classify_facilities(context))
    return close_roads(context, network, None, None, None), "\n".join(context.problems.warnings)


def link_at(links, x, y):
    return links.loc[links.distance(shapely.Point(EAST + x, NORTH + y)).idxmin()]


def town(west=-440, south=-400):
    """Three streets each way, 60 m apart, drawn unsplit."""
    across = [line((west, south + step), (west + 120, south + step)) for step in (0, 60, 120)]
    return across + [line((west + step, south), (west + step, south + 120)) for step in (0, 60, 120)]


def run_below(site, roads, people, inputs=None, **sections):
    """Run a made hill with a road network and houses."""
    given = {"dem": site.folder / "dem.tif", "road_network": roads, "buildings": homes(people), **(inputs or {})}
    return hkqra_gis.run(inputs=given, uncertainty={"draws": 0}, **sections)
