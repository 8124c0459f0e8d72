"""Edits to delineated catchments. A reviewer's outline takes its ground from the others, and is analysed afresh."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.review.edits import Edit, Review, by_round, unused_id
from hkqra_gis.assessment.review.finding import Finder
from hkqra_gis.assessment.supplied import blank_fields
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.catchments.exposure.scene import Scene, TerrainAnalysis, combined
from hkqra_gis.hillsides.catchments.exposure.tile_runner import Tally, TileRunner
from hkqra_gis.spec.inputs import CATCHMENTS

_MIN_IOU = 0.6
"""The ground that two outlines share, over the ground that either covers."""
_DELETE_OVERLAP = 0.75
_TRIM_OVERLAP = 0.25
_SLIVER_M = 2.5
"""Ground that is nowhere twice this wide is only the difference between two drawings of one boundary."""
_LEAST_REMAINDER_M2 = 500.0
_BATCH_M = 4000.0
_NEIGHBOUR_M = 100.0
_NO_CATCHMENT = "this run has no catchment at that place"
_MEASURES = ["catchment_type", "area_m2", "steep_area_m2", "relief_m", "gradient_deg"]


@dataclass
class _Catchment:
    outline: BaseGeometry
    derived_type: str | None = None
    is_redrawn: bool = False
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def kind(self) -> str | None:
        """Return the catchment's type: the reviewer's, or else the derived one."""
        return self.values.get("catchment_type") or self.derived_type

    @property
    def needs_analysis(self) -> bool:
        """Say whether it is redrawn or retyped: debris leaves an open slope along its toe, and a valley at a point."""
        return self.is_redrawn or (self.kind == "S") != (self.derived_type == "S")


def corrected_catchments(
    context: Context, scene: Scene, fresh: TerrainAnalysis, tally: Tally
) -> tuple[TerrainAnalysis, pd.DataFrame | None]:
    """Apply a reviewer's edits. Returns the corrected analysis, and the fields given values, by `catchment_id`."""
    edits = context.review.of("catchments")
    if not edits or "catchments" in context.inputs.frames:
        return fresh, None
    editor = _CatchmentEditor(context.review, fresh.catchments)
    area = shapely.box(*scene.extent) if scene.extent else None
    for edits_of_round in by_round([edit for edit in edits if not area or area.intersects(_envelope_of(edit))]):
        editor.apply(edits_of_round)
    redrawn = [name for name, each in editor.catchments.items() if each.needs_analysis]
    ids = fresh.catchments["catchment_id"]
    is_kept = is_among(ids, list(editor.catchments.keys() - redrawn))
    is_kept |= fresh.catchments["geometry"].isna().to_numpy() & ~_drains_within(ids, editor.claimed)
    is_kept &= ~is_among(ids, redrawn)
    parts = _reanalyse(TileRunner(context, tally), scene, editor.catchments, redrawn)
    analysis = combined([fresh.only(is_kept), *parts])
    return analysis, _corrected_values(context.review, edits, editor.catchments, analysis.catchments)


def _envelope_of(edit: Edit) -> BaseGeometry:
    return shapely.GeometryCollection([shape for shape in (edit.anchor, edit.shape) if shape is not None]).envelope


class _CatchmentEditor:
    """The catchments that threaten a facility, as each round of edits leaves them."""

    def __init__(self, review: Review, fresh: pd.DataFrame) -> None:
        self.review = review
        drawn = fresh.loc[fresh["geometry"].notna(), ["catchment_id", "geometry", "catchment_type"]]
        self.catchments = {name: _Catchment(outline, kind) for name, outline, kind in drawn.itertuples(index=False)}
        self.claimed: list[BaseGeometry] = []

    def apply(self, edits: list[Edit]) -> None:
        """Apply one round of edits: set values, clear deleted or reshaped ground, then draw the new outlines."""
        finder = Finder(self.catchments, self._outlines())
        of_record = defaultdict(list)
        for edit in edits:
            of_record[edit.record].append(edit)
        drawn = []
        vacated = []
        for record, group in of_record.items():
            actions = {edit.action: edit for edit in group}
            anchor = self._anchor(group[0], finder)
            same = [] if anchor is None else finder.same_ground(record, anchor, _MIN_IOU)
            name = finder.ids[same[0]] if same else None
            values = dict(self.catchments[name].values) if name else {}
            values |= {key: value for edit in group for key, value in edit.values.items()}
            if "deleted" in actions:
                vacated.append((anchor, group))
            elif shaping := actions.get("added") or actions.get("reshaped"):
                vacated.append((anchor, []))
                drawn.append((group, shaping.shape, values, ""))
            elif name:
                self.catchments[name].values = values
                self._report(group, [name])
            elif anchor is not None and finder.on_ground(record, anchor):
                remark = "this run divides the ground otherwise, so the outline that was reviewed is kept"
                drawn.insert(0, (group, anchor, values, remark))
            else:
                self._report(group, [])
        for ground, group in vacated:
            self._report(group, [] if ground is None else self._vacate(ground, is_deleted=bool(group)))
        for group, outline, values, remark in sorted(drawn, key=lambda each: each[0][0].action == "added"):
            self._draw(group, outline, values, remark)

    def _outlines(self) -> np.ndarray:
        return np.array([each.outline for each in self.catchments.values()], object)

    @staticmethod
    def _anchor(edit: Edit, finder: Finder) -> BaseGeometry | None:
        """Find the outline that was edited. A copy of the first release keeps only a point of one that is gone."""
        if edit.anchor is None or edit.anchor.area:
            return edit.anchor
        return next((finder.shapes[row] for row in finder.record(edit.record, edit.anchor)), None)

    def _report(self, edits: list[Edit], names: list[str], remark: str = "") -> None:
        for edit in edits:
            if names:
                self.review.applied(edit, names, remark)
            else:
                self.review.not_applied(edit, _NO_CATCHMENT)

    def _overlaps(self, ground: BaseGeometry) -> list[tuple[str, BaseGeometry]]:
        outlines = self._outlines()
        names = list(self.catchments)
        rows = np.flatnonzero(shapely.intersects(outlines, ground))
        return [(names[row], outlines[row].intersection(ground)) for row in rows]

    def _vacate(self, ground: BaseGeometry, is_deleted: bool) -> list[str]:
        """Delete the catchments that lie mostly on `ground`, and trim those partly on it. Returns their ids."""
        touched = {}
        self.claimed.append(ground)
        for name, shared in self._overlaps(ground):
            outline = self.catchments[name].outline
            if shared.area >= _DELETE_OVERLAP * outline.area:
                del self.catchments[name]
                touched[name] = outline
            elif shared.area >= _TRIM_OVERLAP * min(outline.area, ground.area):
                self._trim(name, ground)
                touched[name] = shared
        if is_deleted:
            self.review.deleted_ground += touched.values()
        return list(touched)

    def _draw(self, edits: list[Edit], outline: Any, values: dict[str, Any], remark: str) -> None:
        overlapped = [name for name, shared in self._overlaps(outline) if not shared.buffer(-_SLIVER_M).is_empty]
        for name in overlapped:
            self._trim(name, outline)
        name = unused_id(edits[0].record, self.catchments.__contains__)
        self.catchments[name] = _Catchment(outline, None, True, values)
        self.claimed.append(outline)
        taken = f"it takes ground from {first_few(overlapped, 3)}, so that none counts twice" if overlapped else ""
        self._report(edits, [name], remark or taken)

    def _trim(self, name: str, ground: BaseGeometry) -> None:
        catchment = self.catchments[name]
        parts = shapely.get_parts(catchment.outline.difference(ground))
        left = shapely.union_all(parts[~shapely.is_empty(shapely.buffer(parts, -_SLIVER_M))])
        if left.area < min(_LEAST_REMAINDER_M2, catchment.outline.area / 2):
            del self.catchments[name]
        else:
            self.catchments[name] = replace(catchment, outline=left, is_redrawn=True)


def _drains_within(ids: pd.Series, claimed: list[BaseGeometry]) -> np.ndarray:
    """Test which catchments' outlets lie on claimed ground. One above no facility has no outline, so its id is read."""
    outlets_m = ids.str.extract(r"^H(-?[\d.]+)-(-?[\d.]+)$").astype(float).to_numpy()
    return np.asarray(shapely.contains_xy(shapely.union_all(claimed), *outlets_m.T))


def _reanalyse(
    runner: TileRunner, scene: Scene, catchments: dict[str, _Catchment], wanted: list[str]
) -> list[TerrainAnalysis]:
    """Analyse the `wanted` catchments a few kilometres at a time, with neighbours that may share a building."""
    table = pd.DataFrame(
        {
            "catchment_id": pd.array(list(catchments), dtype="str"),
            "catchment_type": pd.array([each.kind for each in catchments.values()], dtype="str"),
            "geometry": np.array([each.outline for each in catchments.values()], object),
        }
    )
    land = shapely.box(*scene.dem.grid.bounds).buffer(-scene.dem.grid.cell_m)
    is_wanted = is_among(table["catchment_id"], wanted) & shapely.intersects(land, table["geometry"].to_numpy())
    corners = shapely.bounds(table["geometry"].to_numpy()[is_wanted])[:, :2] // _BATCH_M
    analyses = []
    for _, batch in table[is_wanted].groupby([corners[:, 0], corners[:, 1]]):
        outlines = shapely.GeometryCollection(batch["geometry"].tolist())
        is_near = shapely.dwithin(table["geometry"].to_numpy(), outlines, _NEIGHBOUR_M)
        # The last to be painted keeps a cell that two outlines share.
        given = pd.concat([table[is_near].drop(index=batch.index), batch], ignore_index=True)
        found = runner.analyse(replace(scene, catchments=given, extent=outlines.bounds))
        is_measured = found.catchments[_MEASURES].notna().all(axis=1).to_numpy()
        found = found.only(is_among(found.catchments["catchment_id"], batch["catchment_id"]) & is_measured)
        found.crown_hits = found.crown_hits[found.crown_hits["crown"].isin(found.crown_catchments["crown"])]
        analyses.append(found)
    return analyses


def _corrected_values(
    review: Review, edits: list[Edit], catchments: dict[str, _Catchment], found: pd.DataFrame
) -> pd.DataFrame:
    """Tabulate the values that edits gave, by catchment, and report the edits that cannot be applied."""
    given = {name: dict(each.values) for name, each in catchments.items() if each.values}
    area_m2 = found.set_index("catchment_id")["area_m2"]
    unmeasured = catchments.keys() - set(area_m2.index)
    for edit in edits:
        for name in review.outcomes[edit].records if edit in review.outcomes and edit.action != "deleted" else ():
            values = given.get(name, {})
            most_m2 = (values.get("area_m2") or area_m2.get(name, np.inf)) * 1.001
            if name in unmeasured:
                review.not_applied(edit, "the DEM has no land within the outline")
            elif "steep_area_m2" in edit.values and (values.get("steep_area_m2") or 0) > most_m2:
                del values["steep_area_m2"]
                review.not_applied(edit, "steep_area_m2 is more than the catchment's area")
    blank = blank_fields(CATCHMENTS, pd.Index(list(given), dtype="str")).drop(columns="catchment_id")
    return pd.DataFrame(list(given.values()), blank.index, blank.columns).astype(blank.dtypes.to_dict())
