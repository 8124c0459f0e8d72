"""From the records of `crowns` and `trails`, in any form, to points and lines."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.catchments.mapped import pieces
from hkqra_gis.hillsides.catchments.mapped.axes import axes_of, bridged
from hkqra_gis.hillsides.catchments.mapped.spacing import with_clumps_joined
from hkqra_gis.ingest import Dem

OUTLINES = "records are outlines"


def points_and_lines(
    crowns: pd.DataFrame, trails: pd.DataFrame, dem: Dem | None, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give each landslide one crown and one trail. Both frames gain `outline`, which is None where there was none.

    Outlines in `crowns` give the trails too, unless there are `trails`: then they may be the scars alone.
    """
    crowns, trails = pd.DataFrame(crowns), pieces.with_rings_filled(pd.DataFrame(trails), problems)
    if not pieces.is_outline(crowns).any():
        crowns = with_clumps_joined(crowns, dem, problems)
    trails = pieces.undissolved(trails, "trails", problems)
    trails = pieces.with_lines_joined(trails, crowns["geometry"].to_numpy(), dem, problems)
    derived = "the crown at its top" + ("" if len(trails) else ", a trail down to its toe")
    crowns = _with_axes(pieces.undissolved(crowns, "crowns", problems), "crowns", derived, dem, problems)
    trails = _with_axes(trails, "trails", "a trail from its top to its toe", dem, problems)
    has_outline = crowns["outline"].notna().to_numpy()
    if has_outline.any():
        shapes = crowns["geometry"].to_numpy()
        if trails.empty:
            trails = crowns[has_outline].assign(own_crown=np.flatnonzero(has_outline)).reset_index(drop=True)
        crowns = crowns.assign(geometry=np.where(has_outline, shapely.get_point(shapes, 0), shapes))
    return crowns, trails


def _with_axes(frame: pd.DataFrame, name: str, derived: str, dem: Dem | None, problems: Problems) -> pd.DataFrame:
    """Put each outline's axis in its place, and keep the `outline` and its `mean_width_m`."""
    if not pieces.is_outline(frame).any():
        return frame.assign(outline=None, mean_width_m=np.nan)
    frame = pieces.with_deposits_joined(pieces.with_pixels_joined(frame, name, problems), name, dem, problems)
    is_outline, shapes = pieces.is_outline(frame), frame["geometry"].to_numpy().copy()
    shapes[is_outline] = bridged(shapes[is_outline])
    outlines = np.where(is_outline, shapes, np.array(None))
    shapes[is_outline], has_fall = axes_of(shapes[is_outline], dem)
    problems.note(name, f"{is_outline.sum():,} {OUTLINES}", f"each gives {derived}, and a width if it has none")
    if not has_fall.all():
        problem, action = "no fall on the DEM", "either end taken as the crown"
        problems.add(name, frame["landslide_id"][is_outline][~has_fall], f"an outline with {problem}", action)
        problems.warn(name, f"{(~has_fall).sum():,} outlines have {problem}", action)
    return frame.assign(geometry=shapes, outline=outlines, mean_width_m=shapely.area(outlines) / shapely.length(shapes))
