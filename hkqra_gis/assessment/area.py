"""The area that a run reports on: its `extent`, its `district`, or both."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problem
from hkqra_gis.results import FRAMING_LAYERS
from hkqra_gis.spec.pipeline_file import INPUT_SPECS
from hkqra_gis.style.place_phrases import in_each_language
from hkqra_gis.style.spellings import search_key

_PAIR_MARK = " / "


def within_district(context: Context) -> Context:
    """With `extent` narrowed to the box around the run's `district`, so that no other ground is worked on."""
    if context.settings.district is None:
        return context
    district = _district(context)
    if context.settings.extent:
        district = district.envelope.intersection(shapely.box(*context.settings.extent))
        if not district.area:
            raise InputError(f'`extent` does not overlap the district "{context.settings.district}". Remove one.')
    return replace(context, settings=context.settings.model_copy(update={"extent": district.bounds}))


def in_area(context: Context, shapes: np.ndarray) -> np.ndarray:
    """Which shapes are reported. Like the totals by district, a district takes those whose point lies in it."""
    inside = np.ones(len(shapes), bool)
    if context.settings.extent:
        inside &= shapely.intersects(shapes, shapely.box(*context.settings.extent))
    if context.settings.district is not None:
        shapely.prepare(district := _district(context))
        inside[inside] = shapely.intersects(district, shapely.point_on_surface(shapes[inside]))
    return inside


def reported_area(context: Context) -> BaseGeometry:
    """Of a run that has an extent or a district."""
    assert context.settings.extent
    box = shapely.box(*context.settings.extent)
    return box if context.settings.district is None else box.intersection(_district(context))


def _district(context: Context) -> BaseGeometry:
    wanted = context.settings.district or ""
    districts = context.inputs.frames.get("districts")
    if districts is None:
        raise InputError(f'`district` is "{wanted}", but there is no input `districts`. Add it, or use `extent`.')
    chosen = (districts["district"] == wanted).to_numpy()
    if not chosen.any():
        names = districts[["district", "district_zh"]].astype(object)
        pairs = names.where(names.notna(), None).to_numpy().tolist()
        keys = ({search_key(name) for name in (pair[0], *in_each_language(*pair)) if name} for pair in pairs)
        chosen = np.array([search_key(wanted) in each for each in keys])
    if not chosen.any():
        known = first_few(sorted(set(districts["district"])), 30)
        raise InputError(f'{context.file_of("districts")}: it has no district "{wanted}". Choose one of {known}.')
    return shapely.union_all(districts["geometry"].to_numpy()[chosen])


def forget_problems_elsewhere(context: Context, layers: dict[str, pd.DataFrame]) -> None:
    """Inputs are read whole, but only a record in the area, or at a site or building that it reports, is listed."""
    if not context.settings.extent:
        return
    near = [np.array([reported_area(context)])]
    for name in (*FRAMING_LAYERS, "facilities"):
        if "geometry" in layers.get(name, ()):
            near.append(layers[name]["geometry"].to_numpy())
    tree = shapely.STRtree(np.concatenate(near))
    places = _record_places(context)
    is_far = shapely.is_geometry(places.to_numpy())
    is_far[tree.query(places.to_numpy(), "intersects")[0]] = False
    # Records that share a name are listed if any of them is near.
    far = set(places.index[is_far]) - set(places.index[~is_far])
    problems = context.problems
    kept = [row for row in problems.rows if _subject(row) not in far]
    if dropped := len(problems.rows) - len(kept):
        problems.rows[:] = kept
        problems.note("extent", f"{dropped:,} entries are about records outside the area run", "not listed")


def _subject(row: Problem) -> tuple[str, str]:
    """An exposure lies where its catchment does."""
    return ("catchments", row.record.partition(_PAIR_MARK)[0]) if row.input == "exposures" else (row.input, row.record)


def _record_places(context: Context) -> pd.Series:
    """The shape of each record that could have a problem, by its input and its name in problems.csv."""
    listed = {_subject(row) for row in context.problems.rows}
    keys = [(name, record) for name, record, _ in context.problems.places]
    shapes = [shapely.box(*bounds) for *_, bounds in context.problems.places]
    for name, frame in context.inputs.frames.items():
        if "geometry" in frame and name in INPUT_SPECS and (id_field := INPUT_SPECS[name].id_field):
            for record, shape in zip(frame[id_field].tolist(), frame["geometry"].to_numpy(), strict=True):
                if (name, record) in listed:
                    keys.append((name, record))
                    shapes.append(shape)
    return pd.Series(shapes, pd.Index(keys, tupleize_cols=False), object)
