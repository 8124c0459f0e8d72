"""Predicted beside recorded for the hillside models: the strikes, and the deaths in each."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.ids import is_among, rows_in
from hkqra_gis.decisions.record.incidents import Record, kinds_named, nearest_within
from hkqra_gis.hillsides.model.by_record import by_kind, facility_kinds, pll_by_hazard
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.result import ModelResult
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.spec.record import FACILITY_KINDS

HAZARD_BANDS = ("20_to_200", "200_to_2000", "2000_to_20000", "20000_or_more")
"""H1 to H4. The models leave out anything smaller."""
_LEAST_M3 = (20, 200, 2000, 20_000)
_UNMODELLED_BANDS = ("under_20", "unknown")
_FEW_NAMED = 0.2
"""About half of GEO's incidents name a building or a road. Far fewer suggests words or codes that are not known."""


@dataclass(frozen=True)
class Prediction:
    """What a model gives for the facilities at which incidents are counted."""

    result: ModelResult
    is_counted: np.ndarray
    """For each pair of its arrivals."""
    strikes_per_year: np.ndarray
    """By [facility kind, hazard], as the PLL is."""
    pll: np.ndarray


def predict(context: Context, facilities: Facilities | None, result: ModelResult) -> Prediction:
    """Total a model's strikes and deaths at the facilities in the area, from the ground that the record is taken on."""
    arrivals = result.arrivals
    is_counted = np.ones(len(arrivals.pairs), bool)
    if facilities is not None and context.settings.extent:
        beyond = facilities["facility_id"][~in_area(context, facilities["geometry"].to_numpy())]
        is_counted &= ~is_among(arrivals.pairs["facility_id"], beyond)
    if "catchments" in context.inputs.frames:
        is_counted &= arrivals.pairs["catchment_id"].notna().to_numpy()
    kinds = np.where(is_counted, facility_kinds(arrivals, result.facilities), -1)
    strikes, pll = (by_kind(each, kinds) for each in (arrivals.strikes_per_year, pll_by_hazard(arrivals)))
    return Prediction(result, is_counted, strikes, pll)


def recorded_strikes(
    context: Context, record: Record, facilities: Facilities | None, hillsides: Hillsides
) -> pd.DataFrame:
    """List the incidents that struck a facility, once for each `facility_kind`, with their `volume_band`.

    Any facility counts, whether or not a model puts it at risk. Deaths count once: at the building, if it names both.
    A building that the run lacks is listed too, but not `is_mapped`. Buildings in which people died are often cleared,
    so to leave them out would make strikes look less deadly.
    """
    incidents = pd.DataFrame(record.incidents[record.incidents["ground"] != "unknown"])
    points, within_m = incidents["geometry"].to_numpy(), context.settings.record.distance_m
    apart_m = np.column_stack([nearest_within(points, each, within_m)[1] for each in _places(facilities, hillsides)])
    is_named = kinds_named(incidents["affected"])
    if context.inputs.frames["incidents"]["affected"].isna().all():
        context.problems.note("incidents", "no record says what was `affected`", "the nearest facility taken as struck")
        is_named = apart_m.argmin(axis=1)[:, None] == np.arange(len(FACILITY_KINDS))
    elif len(incidents) and is_named.any(axis=1).mean() < _FEW_NAMED:
        found = first_few(incidents["affected"].iloc[np.flatnonzero(~is_named.any(axis=1))].fillna("blank").unique(), 4)
        action = 'no strike counted for those; translate with `values.affected` to "building" or "road" if they are'
        context.problems.warn("incidents", f"`affected` seldom names a building or a road ({found})", action)
    is_mapped = is_named & np.isfinite(apart_m)
    is_struck = is_mapped | (is_named & (np.array(FACILITY_KINDS) == "building"))
    if "catchments" in context.inputs.frames:
        is_struck &= nearest_within(points, hillsides.catchments["geometry"].to_numpy(), within_m)[0][:, None] >= 0
    is_far = is_named.any(axis=1) & ~(is_struck & is_mapped).any(axis=1)
    for left_out, problem in (
        (~is_named.any(axis=1), "affected neither a building nor a route"),
        (is_far, f"lie over {within_m:g} m from any such facility of the run"),
    ):
        if left_out.any():
            context.problems.note("incidents", f"{left_out.sum():,} records {problem}", "not among the run's strikes")
    row, kind = np.nonzero(is_struck)
    strikes = incidents.iloc[row]
    band = np.array(["under_20", *HAZARD_BANDS])[np.searchsorted(_LEAST_M3, strikes["volume_m3"], side="right")]
    return strikes.assign(
        is_mapped=is_mapped[row, kind],
        facility_kind=np.array(FACILITY_KINDS)[kind],
        volume_band=np.where(strikes["volume_m3"].isna(), "unknown", band),
        deaths=strikes["deaths"] * ~strikes.index.duplicated(),
    ).reset_index(drop=True)


def is_counted(strikes: pd.DataFrame) -> pd.Series:
    """Pick the strikes that the models predict: from hillsides, of 20 m³ or more, on a facility of the run."""
    return strikes["is_mapped"] & (strikes["ground"] == "natural") & strikes["volume_band"].isin(HAZARD_BANDS)


def _places(facilities: Facilities | None, hillsides: Hillsides) -> list[np.ndarray]:
    """Gather the shapes of each kind of facility. One that is only in a table is taken to lie at its catchment."""
    exposures, catchments = hillsides.exposures, hillsides.catchments
    mapped = pd.DataFrame(facilities, columns=["facility_id", "facility_class", "geometry"])
    listed = exposures[~is_among(exposures["facility_id"], mapped["facility_id"].astype("str"))]
    outlines = catchments["geometry"].to_numpy()[rows_in(catchments["catchment_id"], listed["catchment_id"])]
    shapes = np.concatenate([mapped["geometry"].to_numpy(), outlines])
    is_route = np.concatenate([each["facility_class"].isin(ROUTE_CLASSES) for each in (mapped, listed)])
    return [shapes[shapely.is_geometry(shapes) & wanted] for wanted in (~is_route, is_route)]


def hillside_links(
    prediction: Prediction, strikes: pd.DataFrame, years: float | None, has_deaths: bool
) -> pd.DataFrame:
    """Tabulate one model's strikes, deaths in the recorded strikes, and all deaths, over the record's years.

    Failures of man-made slopes also tell how deadly a strike is, so they have rows of their own for that link.
    """
    cells = ["ground", "facility_kind", "volume_band"]
    table = pd.DataFrame(
        product(("natural", "man_made"), FACILITY_KINDS, HAZARD_BANDS + _UNMODELLED_BANDS), columns=cells
    )
    totals = strikes.groupby(cells).agg(size=("deaths", "size"), sum=("deaths", "sum"), mapped=("is_mapped", "sum"))
    table = table.join(totals, on=cells).fillna(0)

    def for_rows(by_hazard: np.ndarray) -> np.ndarray:
        return np.tile(np.pad(by_hazard, [(0, 0), (0, len(_UNMODELLED_BANDS))], constant_values=np.nan).ravel(), 2)

    per_year, pll = for_rows(prediction.strikes_per_year), for_rows(prediction.pll)
    per_strike = pll / np.where(per_year > 0, per_year, np.nan)
    span, is_natural, count = years or np.nan, table["ground"] == "natural", table["size"]
    links = [table.assign(link="strikes", predicted=per_year * span, recorded=table["mapped"])[is_natural]]
    if has_deaths:
        deaths = table.assign(recorded=table["sum"])
        in_strikes = deaths.assign(link="deaths_in_strikes", strike_count=count, predicted=per_strike * count)
        links += [in_strikes[is_natural | (count > 0)], deaths.assign(link="deaths", predicted=pll * span)[is_natural]]
    return pd.concat(links, ignore_index=True).drop(columns=list(totals))
