"""What a site's priority rests on that a desk study or a visit could overturn.

Each check gives the site's PLL if it went the other way, and is blank where it does not apply.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.decisions.programme.priority import agreed_pll, model_figures, priorities_if
from hkqra_gis.hillsides.model.engine import hillside_risk
from hkqra_gis.risk.columns import floats
from hkqra_gis.slopes.model.engine import slope_risk
from hkqra_gis.spec.hillside_models import RUNOUT, chosen_model
from hkqra_gis.spec.inputs import BUILDING_CLASSES
from hkqra_gis.spec.pipeline_file import PipelineFile
from hkqra_gis.spec.programme import CHECKS

_MOST_CHECKS = 3
_LEAST_FACTOR = 1.5
"""A check is listed if it changes the score by this factor or more."""
_TOP = 1000
"""And only for a site that stands this high, or would."""
_ONE_FACILITY_SHARE = 0.8
_LEAST_HOME_M2 = 25.0
_LIKE_A_CUT = ((35.0, 50.0), (40.0, 150.0))
"""The least gradient in degrees and the greatest relief in metres. A natural face is seldom so steep overall."""
_LARGE_VALLEY_M2 = 100_000.0
"""Ten times the mean of Report 191's historical catchments."""
_USUAL_VALLEY_M2 = 20_000.0
"""Where that report's largest size class begins."""
_DISAGREEMENT = 5.0
_LEAST_FILLED = 100
_OTHER_HEIGHTS = ({"storeys": 1.0}, {"storeys": 6.0, "facility_class": "B3"})


def catchment_checks(
    layers: Mapping[str, pd.DataFrame], targets: pd.DataFrame, footprints_m2: pd.Series, settings: PipelineFile
) -> pd.DataFrame:
    """Tabulate the agreed PLL by [catchment, check]. `footprints_m2` is of the buildings that may be no homes."""
    catchments, exposures = layers["catchments"], layers["exposures"]
    figures = model_figures(catchments)
    agreed = agreed_pll(figures, settings.priority)
    row = rows_in(catchments["catchment_id"], exposures["catchment_id"])
    pll = floats(exposures["pll"])
    total = np.bincount(row, pll, len(catchments))

    def with_exposures(other_pll: np.ndarray) -> np.ndarray:
        """Only the chosen model's PLL is known by facility, so the other's is taken to change in proportion."""
        return agreed * np.bincount(row, other_pll, len(catchments)) / np.where(total > 0, total, np.nan)

    def where(applies: np.ndarray, other_figures: np.ndarray) -> np.ndarray:
        return np.where(applies, agreed_pll(other_figures, settings.priority), np.nan)

    is_small = floats(footprints_m2.reindex(exposures["facility_id"])) < _LEAST_HOME_M2
    without_small = with_exposures(pll * ~is_small)
    lower, higher = (with_exposures(pll * each) for each in _height_factors(catchments, exposures, settings))
    # Most hillsides above a road threaten that road alone, so a route would be listed everywhere.
    buildings = targets[~targets["is_route"]]
    main_share = floats(buildings.groupby("row")["share"].first().reindex(range(len(catchments))))
    is_one = (main_share >= _ONE_FACILITY_SHARE) & (without_small * _LEAST_FACTOR > agreed)

    is_open = (catchments["catchment_type"] == "S").to_numpy()
    gradient_deg, relief_m = floats(catchments["gradient_deg"]), floats(catchments["relief_m"])
    is_cut = np.any([(gradient_deg >= deg) & (relief_m <= m) for deg, m in _LIKE_A_CUT], axis=0)
    area_m2 = floats(catchments["area_m2"])
    of_usual_size = figures * np.column_stack([_USUAL_VALLEY_M2 / area_m2, np.ones(len(area_m2))])
    if catchments.get("pll_runout") is None or catchments["pll_runout"].isna().all():
        of_usual_size[:, 1] = of_usual_size[:, 0]
    flags = catchments.reindex(columns=["capacity_assumed", "cut_off"]).astype(float) == 1
    if_none_held = where(flags["capacity_assumed"].to_numpy(), _unmitigated(catchments, figures, settings))
    largest = catchments.reindex(columns=["pll_h3", "pll_h4"]).sum(axis=1, min_count=2) / catchments["pll"]
    if_more_held = np.where(flags["capacity_assumed"], agreed * floats(largest), np.nan)
    highest = figures.max(axis=1)

    def farther(lower: np.ndarray, higher: np.ndarray) -> np.ndarray:
        return np.where(lower * higher < agreed**2, lower, higher)

    return pd.DataFrame(
        {
            "small_footprint": without_small,
            "assumed_height": farther(lower, higher),
            "one_facility": np.where(is_one, agreed * (1 - main_share), np.nan),
            "man_made_face": np.where(is_open & is_cut, 0.0, np.nan),
            "large_valley": where(~is_open & (area_m2 > _LARGE_VALLEY_M2), of_usual_size),
            "assumed_barrier": farther(if_more_held, if_none_held),
            "edge_of_data": np.where(flags["cut_off"], 2 * agreed, np.nan),
            "models_disagree": np.where(highest > _DISAGREEMENT * figures.min(axis=1), highest, np.nan),
        },
        catchments.index,
    )


def _height_factors(catchments: pd.DataFrame, exposures: pd.DataFrame, settings: PipelineFile) -> list[np.ndarray]:
    """Return what each exposure's PLL is multiplied by, if a building of unknown height is one storey, or six."""
    is_unknown = ~exposures["supplied"].str.contains("height_m", na=False) | _has_filler_height(exposures)
    is_unknown &= ~exposures["supplied"].str.contains("storeys|facility_class", na=False)
    is_unknown &= exposures["facility_class"].isin(BUILDING_CLASSES) & exposures["zone"].notna()
    factors = [np.ones(len(exposures)) for _ in _OTHER_HEIGHTS]
    if is_unknown.any():
        unknown = pd.DataFrame(exposures[is_unknown]).reset_index(drop=True)
        now, *others = (
            floats(hillside_risk(catchments, unknown.assign(**each), settings.hillsides).exposure_pll()["pll"])
            for each in ({}, *_OTHER_HEIGHTS)
        )
        for factor, other in zip(factors, others, strict=True):
            factor[is_unknown.to_numpy()] = np.divide(other, now, out=np.ones(len(now)), where=now > 0)
    return factors


def _has_filler_height(exposures: pd.DataFrame) -> pd.Series:
    """Find the buildings too wide for a house that have the very height of most others: a map's filler for unknown."""
    counts = exposures.drop_duplicates("facility_id")["height_m"].value_counts()
    fillers = counts.index[(counts > counts.sum() / 2) & (counts >= _LEAST_FILLED)]
    return exposures["height_m"].isin(fillers) & (exposures["facility_class"] == "B2")


def _unmitigated(catchments: pd.DataFrame, figures: np.ndarray, settings: PipelineFile) -> np.ndarray:
    """Return the PLL with no barriers, by [catchment, model]. The other model's follows from `barrier_ratio`."""
    chosen = int(chosen_model(dict(settings.hillsides)) is RUNOUT)
    ratio = floats(catchments.reindex(columns=["barrier_ratio"])["barrier_ratio"])
    unmitigated = np.repeat(floats(catchments["pll_unmitigated"])[:, None], 2, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        passes = figures[:, chosen] / unmitigated[:, chosen] * (1 / ratio if chosen else ratio)
        other = figures[:, 1 - chosen] / passes
    # Where a model's barriers hold everything, the ratio says nothing, and the chosen model's figure stands for both.
    unmitigated[:, 1 - chosen] = np.where(np.isfinite(other), other, np.maximum(unmitigated, figures).max(axis=1))
    return unmitigated


def slope_checks(slopes: pd.DataFrame, footprints_m2: pd.Series) -> pd.DataFrame:
    """Tabulate the PLL by [assessed slope, check]."""
    is_assumed = ~slopes["supplied"].str.contains("standard", na=False) & slopes["sift_class"].isna()
    without_small = sum(
        floats(slopes[f"pll_{end}"])
        * ~(floats(footprints_m2.reindex(slopes[f"{end}_facility_id"].astype("str"))) < _LEAST_HOME_M2)
        for end in ("toe", "crest")
    )
    if_new = slope_risk(pd.DataFrame(slopes).assign(standard="new").reset_index(drop=True)).totals()["pll"]
    return pd.DataFrame(
        {
            "small_footprint": without_small,
            "assumed_standard": np.where(is_assumed, if_new, np.nan),
            "measured_height": floats(slopes["pll_other_band"]),
        },
        slopes.index,
    )


def listed_checks(sites: pd.DataFrame, scores: pd.DataFrame) -> pd.Series:
    """Write each open site's checks as `code=priority`, from its `scores` by check. The largest change comes first."""
    other = scores.reindex(columns=list(CHECKS)).to_numpy(dtype=float)
    own = floats(sites["priority_score"])[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.maximum(other / own, own / other).astype(np.float32)
    places = priorities_if(sites, np.nan_to_num(other))
    is_high = np.minimum(places, sites["priority"].to_numpy()[:, None]) <= _TOP
    is_listed = (factor >= _LEAST_FACTOR) & is_high & ~sites["is_closed"].to_numpy()[:, None]
    texts = np.full(len(sites), None, object)
    for row in np.flatnonzero(is_listed.any(axis=1)):
        columns = [each for each in np.argsort(-factor[row], kind="stable") if is_listed[row, each]]
        texts[row] = ", ".join(f"{CHECKS[each]}={places[row, each]}" for each in columns[:_MOST_CHECKS])
    return pd.Series(texts, sites.index, dtype="str")
