"""Draw the README's picture from the sample's results.

hkqra demo --out results/demo
python docs/images/draw_sample.py results/demo
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from PIL import Image

from hkqra_gis.assessment.hillshade import SEA_SHADE
from hkqra_gis.style import colours

WEST_M, SOUTH_M, EAST_M, NORTH_M = 824_000, 802_150, 826_000, 803_300
INK = "#1b1b1b"


def draw(results: Path, picture: Path) -> None:
    figure = Figure(figsize=(10, 10 * (NORTH_M - SOUTH_M) / (EAST_M - WEST_M)), dpi=110)
    axes = figure.add_axes((0, 0, 1, 1))
    _relief(axes, results)
    _layers(axes, results)
    _key(axes)
    axes.set(xlim=(WEST_M, EAST_M), ylim=(SOUTH_M, NORTH_M))
    axes.set_axis_off()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(picture, optimize=True)


def _relief(axes: Axes, results: Path) -> None:
    with rasterio.open(results / "hillshade.tif") as file:
        shade, (west, south, east, north) = file.read(1)[..., None], file.bounds
    pixels = np.where(shade == SEA_SHADE, to_rgb(colours.SEA_COLOUR), 0.52 + 0.48 * shade / 255)
    axes.imshow(pixels, extent=(west, east, south, north), interpolation="bilinear")


def _layers(axes: Axes, results: Path) -> None:
    catchments, slopes, facilities, paths = (
        gpd.read_file(results / "risk.gpkg", layer=name)
        for name in ("catchments", "slopes", "facilities", "flow_paths")
    )
    catchments, slopes = catchments[catchments["pll"] > 0], slopes[slopes["pll"] > 0]
    catchments.plot(ax=axes, color=colours.risk_colours(catchments["pll"]), alpha=0.8, edgecolor="white", linewidth=0.5)
    paths[paths["rank"] <= len(catchments)].plot(ax=axes, color=colours.PATH_COLOUR, linewidth=0.4)
    slopes.plot(ax=axes, color=colours.risk_colours(slopes["pll"]), edgecolor=INK, linewidth=0.6, zorder=3)
    facilities.plot(ax=axes, color=INK, linewidth=1.3, zorder=4)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for rank, x_m, y_m in catchments[["rank", "easting_m", "northing_m"]].head(10).to_numpy():
        axes.text(
            x_m, y_m, f"C{rank:.0f}", ha="center", va="center", size=8, weight="bold", path_effects=halo, zorder=5
        )


def _key(axes: Axes) -> None:
    handles = [Patch(color=each.colour, alpha=0.8, label=each.label) for each in reversed(colours.RISK_CLASSES)]
    handles += [
        Line2D([], [], linestyle="", marker="$C1$", markersize=12, color=INK, label="catchment's rank"),
        Patch(facecolor="white", edgecolor=INK, label="man-made slope"),
        Patch(color=INK, label="building or route"),
        Line2D([], [], color=colours.PATH_COLOUR, linewidth=0.8, label="path of debris"),
    ]
    title = "Deaths a year in a synthetic valley"
    axes.legend(handles=handles, title=title, ncols=2, loc="upper right", fontsize=9, framealpha=0.95, edgecolor="none")
    axes.plot([WEST_M + 900, WEST_M + 1100], [SOUTH_M + 25] * 2, color=INK, linewidth=2)
    axes.text(WEST_M + 1000, SOUTH_M + 35, "200 m", ha="center", size=8)


if __name__ == "__main__":
    draw(Path(sys.argv[1]), Path(__file__).with_name("sample.png"))
