"""Small synthetic files, and short ways to read them."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import load_pipeline, read_inputs

HK = "EPSG:2326"
WEST, NORTH = 830_000, 816_000
TRANSFORM = Affine(5, 0, WEST, 0, -5, NORTH)
CATCHMENTS = """\
catchment_id,catchment_type,area_m2,steep_area_m2,relief_m,gradient_deg,drainage_line,works_effectiveness
A1,C,12500.5,9000,120,28.5,true,0.4
A2,S,3000,2500.25,45,33,false,0.75
A3,T,8000,6000,80.5,25,true,
"""
EXPOSURES = "catchment_id,facility_id,facility_class,zone\nA1,H1,B1,2\nA2,Road,R4,1\nA3,H2,B5,3\n"


def read(problems=None, top=None, **inputs):
    """Read inputs given as paths or as the sections of a pipeline file."""
    settings = load_pipeline(None, {"inputs": inputs, **(top or {})})
    return read_inputs(settings, Problems() if problems is None else problems)


def frame(name, path, problems=None, **keys):
    return read(problems, {"crs": HK}, **{name: {"path": path, **keys}}).frames[name]


def refusal(top=None, **inputs):
    with pytest.raises(InputError) as caught:
        read(None, top, **inputs)
    return str(caught.value)


def said(problems):
    return "\n".join(" | ".join(row) for row in problems.rows)


def text_file(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def plane(x_m, y_m):
    return 20 + 0.25 * (x_m - WEST) + 0.5 * (NORTH - y_m)


def centres(shape, transform=TRANSFORM):
    rows, columns = np.indices(shape) + 0.5
    return (
        transform.c + columns * transform.a + rows * transform.b,
        transform.f + columns * transform.d + rows * transform.e,
    )


def plane_cells(shape=(60, 80), transform=TRANSFORM):
    return plane(*centres(shape, transform)).astype("float32")


def raster(path, values, transform=TRANSFORM, crs=HK, driver="GTiff", nodata=None, **attributes):
    path.parent.mkdir(exist_ok=True)
    profile = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(path, "w", driver, crs=crs, transform=transform, nodata=nodata, **profile) as file,
    ):
        file.write(values, 1)
        for name, value in attributes.items():
            setattr(file, name, value)
    return path


def whole_dem(path, problems=None, **keys):
    dem = read(problems, dem={"path": path, **keys}).dem
    return dem.grid, dem.read(dem.grid, problems)


def box(x_m, y_m, width_m=10, depth_m=10):
    return shapely.box(WEST + x_m, NORTH - y_m - depth_m, WEST + x_m + width_m, NORTH - y_m)


def point(x_m, y_m):
    return shapely.Point(WEST + x_m, NORTH - y_m)


def line(*places):
    return shapely.LineString([point(*place) for place in places])


def houses():
    columns = {
        "facility_id": ["1", "2", "3"],
        "name": ["大埔村屋", "沙田中心第一座", "Hill House"],
        "facility_class": ["B1", "B5", "B3"],
        "height_m": [6.5, 90.0, 20.0],
    }
    return gpd.GeoDataFrame(columns, geometry=[box(10, 10), box(50, 20, 30, 20), box(120, 40)], crs=HK)


def layer(path, data=None, geometry=None, crs=HK, **options):
    data = data if isinstance(data, gpd.GeoDataFrame) else gpd.GeoDataFrame(data, geometry=geometry, crs=crs)
    with warnings.catch_warnings(action="ignore"):
        data.to_parquet(path) if path.suffix == ".parquet" else data.to_file(path, **options)
    return path


def assert_same(found, expected, tolerance_m=0.01):
    drop = {"columns": "geometry", "errors": "ignore"}
    pd.testing.assert_frame_equal(pd.DataFrame(found.drop(**drop)), pd.DataFrame(expected.drop(**drop)))
    if "geometry" in expected:
        assert list(found.geom_type) == list(expected.geom_type)
        assert not found.has_z.any()
        assert shapely.hausdorff_distance(found.geometry.array, expected.geometry.array).max() <= tolerance_m
