"""A picture on a sheet, drawn in metres at one scale across and up."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from hkqra_gis.core.grid import Bounds
from hkqra_gis.style.charts import INK
from hkqra_gis.tools.sheet.lettering import Lettering

BUILT_COLOUR = "#3d4650"
_LABEL_PT = 6.5
_LABEL_WIDTH_PT = 110.0


@dataclass
class Picture:
    axes: Axes
    lettering: Lettering
    size_pt: tuple[float, float]
    title: str = ""
    note: str = ""
    key: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Words, with their colour and their Matplotlib marker."""
    bounds: Bounds = (0, 0, 1, 1)
    metres_a_point: float = 1.0
    _labelled: list[shapely.Polygon] = field(default_factory=list)

    def frame(self, bounds: Bounds, margin_pt: float, least_m: float = 1.0) -> None:
        """Show all of `bounds`, and at least `least_m` each way."""
        low, high = np.reshape(bounds, (2, 2))
        size_pt = np.array(self.size_pt)
        self.metres_a_point = float((np.maximum(high - low, least_m) / (size_pt - 2 * margin_pt)).max())
        west, south = (low + high - size_pt * self.metres_a_point) / 2
        east, north = (low + high + size_pt * self.metres_a_point) / 2
        self.bounds = (west, south, east, north)
        self.axes.set(xlim=(west, east), ylim=(south, north), autoscale_on=False)

    def shapes(
        self, shapes: list[Any], fill: str = "none", edge: str = "none", width_pt: float = 0.6, **style: Any
    ) -> None:
        """Polygons are filled and outlined. Lines are drawn in the colour of the edge."""
        parts = shapely.get_parts(shapely.get_parts(np.array(shapes, object)))
        parts = parts[~shapely.is_empty(parts)]
        dimensions = shapely.get_dimensions(parts)
        rings = shapely.get_rings(shapely.orient_polygons(parts[dimensions == 2]))
        for lines, is_closed in ((rings, True), (parts[dimensions == 1], False)):
            if len(lines):
                path = Path.make_compound_path(*(Path(shapely.get_coordinates(x), closed=is_closed) for x in lines))
                colours = {"facecolor": fill if is_closed else "none", "edgecolor": edge}
                self.axes.add_artist(PathPatch(path, linewidth=width_pt, joinstyle="round", **colours, **style))
        self.points(list(parts[dimensions == 0]), edge if fill == "none" else fill, "s")

    def points(self, points: list[Any], colour: str, marker: str, size_pt: float = 4.0) -> None:
        if points:
            x_m, y_m = shapely.get_coordinates(points).T
            self.axes.plot(x_m, y_m, marker, color=colour, markersize=size_pt, mec="white", mew=0.4, zorder=4)

    def label(
        self, x_m: float, y_m: float, text: str, bold: bool = False, colour: str = INK, must: bool = False
    ) -> None:
        """Centred on the point, but kept within the picture. Unless it `must` show, it gives way to earlier labels."""
        size_pt = _LABEL_PT * self.lettering.scale
        (text,) = self.lettering.lines(text, _LABEL_WIDTH_PT, size_pt, bold, most=1)
        half_m = np.array([self.lettering.width_pt(text, size_pt, bold) / 2 + 2.5, size_pt * 0.8]) * self.metres_a_point
        low, high = np.reshape(self.bounds, (2, 2))
        for step in (0, 2.05, -2.05, 4.1, -4.1, 0) if must else (0,):
            centre = np.clip((x_m, y_m + step * half_m[1]), low + half_m, high - half_m)
            box = shapely.box(*(centre - half_m), *(centre + half_m))
            if is_free := not any(box.intersects(other) for other in self._labelled):
                break
        if is_free or must:
            self._labelled.append(box)
            backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
            style = self.lettering.style(size_pt, bold, colour)
            self.axes.text(centre[0], centre[1], text, ha="center", va="center", bbox=backing, zorder=6, **style)
