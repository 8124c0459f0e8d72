"""The rates of failure: a Poisson regression of the crowns on the ground, and its test on ground left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.runout.calibration.survey import Survey
from hkqra_gis.hillsides.runout.parameters import factor_at
from hkqra_gis.spec.runout import Curve, Sources

LEAST_GRADIENT_DEG = 10.0
"""Gentler ground does not fail. The few crowns mapped on it are misplaced, or on steps too small for the DEM."""
FOLDS = 5
_BLOCKS = 100
"""About how many squares the ground is cut into for the test."""


@dataclass(frozen=True)
class _Term:
    knots: tuple[float, ...]
    usual: float
    """Where its factor is 1."""
    spread: float
    """How much the logarithm of the factor is expected to change between knots. It steadies a fit to few crowns."""


_TERMS = {
    "gradient_deg": _Term((10, 15, 20, 25, 30, 35, 40, 45, 55), 30, 1.0),
    "convexity_m": _Term((-2, -1, -0.4, 0, 0.4, 1, 2), 0, 0.2),
    "prominence_m": _Term((-15, -8, -3, 0, 3, 8, 15), 0, 0.2),
}
_ROCK_SPREAD = 1.0
_RAIN_SPREAD = 0.3
_RAIN_STEP_MM = 300


def fit_sources(survey: Survey, rock_spread: float = _ROCK_SPREAD) -> Sources:
    """`survey.ground` has `years`, for which each point was watched. All of both frames is steep enough to fail.

    Each crown joins the sample as a point of almost no area, which makes the likelihood that of a point process
    (Berman & Turner 1992). A smaller `rock_spread` holds the factors of the rocks closer together.
    """
    from sklearn.linear_model import PoissonRegressor

    points = pd.concat([survey.crowns, survey.ground], ignore_index=True)
    exposure = (survey.ground["area_km2"] * survey.ground["years"]).to_numpy()
    weights = np.r_[np.full(len(survey.crowns), exposure.mean() * 1e-6), exposure]
    counts = np.r_[np.ones(len(survey.crowns)), np.zeros(len(exposure))]
    terms = _TERMS | _rain_term(survey.ground["mean_annual_mm"])
    rocks = sorted(set(survey.ground["rock"]) - {""})
    columns = [_ramps(points[name].fillna(term.usual).to_numpy(), term) for name, term in terms.items()]
    columns.append(rock_spread * (points["rock"].to_numpy()[:, None] == np.array(rocks, object)))
    # This penalty is a normal prior of unit variance on each coefficient.
    regression = PoissonRegressor(alpha=1 / len(survey.crowns), solver="newton-cholesky", tol=1e-7)
    scale = weights.sum() / len(survey.crowns)
    regression.fit(np.hstack(columns), counts / weights * scale, sample_weight=weights)
    *steps, by_rock = np.split(regression.coef_, np.cumsum([each.shape[1] for each in columns[:-1]]))
    curves = {name: _curve(term, step) for (name, term), step in zip(terms.items(), steps, strict=True)}
    sources = Sources(
        per_km2_year=1.0,
        least_gradient_deg=LEAST_GRADIENT_DEG,
        rock=dict(zip(rocks, np.exp(rock_spread * by_rock).tolist(), strict=True)),
        **{"mean_annual_mm": Curve(at=(2000,), factor=(1,))} | curves,
    )
    return scaled_to(sources, survey)


def _rain_term(rain_mm: pd.Series) -> dict[str, _Term]:
    """One slope over the range that the ground has, if it is wide enough to show one."""
    low_mm, high_mm = rain_mm.quantile([0.01, 0.99]).round(-1)
    if not high_mm - low_mm >= _RAIN_STEP_MM / 2:
        return {}
    spread = _RAIN_SPREAD * (high_mm - low_mm) / _RAIN_STEP_MM
    return {"mean_annual_mm": _Term((low_mm, high_mm), float(rain_mm.mean()), spread)}


def _ramps(values: np.ndarray, term: _Term) -> np.ndarray:
    knots = np.array(term.knots)
    return term.spread * np.clip((values[:, None] - knots[:-1]) / np.diff(knots), 0, 1)


def _curve(term: _Term, steps: np.ndarray) -> Curve:
    logs = np.r_[0, np.cumsum(term.spread * steps)]
    return Curve(at=term.knots, factor=tuple(np.exp(logs - np.interp(term.usual, term.knots, logs))))


def scaled_to(sources: Sources, survey: Survey) -> Sources:
    """So that it gives as many landslides as were seen, with their rock and rain or without."""
    ground = survey.ground
    exposure = (ground["area_km2"] * ground["years"]).to_numpy()
    expected = exposure * rates_at(sources, ground.assign(rock="", mean_annual_mm=np.nan))
    by_rock = ground["rock"].map(sources.rock).to_numpy(dtype=float)
    is_known = ~np.isnan(by_rock)
    mean_rock = np.average(by_rock[is_known], weights=expected[is_known]) if is_known.any() else 1.0
    rain = sources.mean_annual_mm
    mean_rain = np.average(factor_at(rain, ground["mean_annual_mm"].to_numpy()), weights=expected)
    sources = sources.model_copy(
        update={
            "rock": {name: factor / mean_rock for name, factor in sources.rock.items()},
            "mean_annual_mm": Curve(at=rain.at, factor=tuple(np.array(rain.factor) / mean_rain)),
        }
    )
    per_km2_year = sources.per_km2_year * len(survey.crowns) / (exposure @ rates_at(sources, ground))
    return sources.model_copy(update={"per_km2_year": float(per_km2_year)})


def rates_at(sources: Sources, points: pd.DataFrame) -> np.ndarray:
    """Landslides a km² a year at the points of a survey."""
    rates = sources.per_km2_year * points["rock"].map(sources.rock).fillna(1.0).to_numpy(dtype=float)
    for name in (*_TERMS, "mean_annual_mm"):
        rates = rates * factor_at(getattr(sources, name), points[name].to_numpy(dtype=float))
    return rates * (points["gradient_deg"].to_numpy() >= sources.least_gradient_deg)


@dataclass(frozen=True)
class Validation:
    """Every rate is from a fit that left out the point's own square."""

    block_m: float
    crowns: pd.DataFrame
    """Those of the survey, with their `block` and `rate`."""
    ground: pd.DataFrame
    """The same, with the landslides `predicted`."""

    def by(self, column: str) -> pd.DataFrame:
        """`observed` and `predicted` landslides."""
        predicted = self.ground.groupby(column)["predicted"].sum()
        return pd.DataFrame({"observed": self.crowns.groupby(column).size(), "predicted": predicted}).fillna(0.0)

    def share_in_top(self, share: float, column: str = "rate") -> float:
        """The share of the crowns that lie on the given share of the ground with the highest values."""
        limit = self.ground[column].quantile(1 - share)
        at_limit = (share - (self.ground[column] > limit).mean()) / max((self.ground[column] == limit).mean(), 1e-12)
        return float((self.crowns[column] > limit).mean() + min(at_limit, 1) * (self.crowns[column] == limit).mean())


def steep_part(survey: Survey) -> Survey:
    return Survey(*(frame[frame["gradient_deg"] >= LEAST_GRADIENT_DEG] for frame in (survey.crowns, survey.ground)))


def validate_sources(survey: Survey, rock_spread: float = _ROCK_SPREAD) -> Validation:
    """By squares, as neighbouring landslides are too alike to test one another (Roberts et al. 2017)."""
    block_m = float(f"{np.sqrt(survey.ground['area_km2'].sum() / _BLOCKS) * 1000:.1g}")
    crowns, ground = (_in_blocks(frame, block_m) for frame in (survey.crowns, survey.ground))
    for fold in range(FOLDS):
        rest = steep_part(Survey(crowns[crowns["fold"] != fold], ground[ground["fold"] != fold]))
        if len(rest.crowns):
            sources = fit_sources(rest, rock_spread)
            for frame in (crowns, ground):
                is_left_out = frame["fold"] == fold
                frame.loc[is_left_out, "rate"] = rates_at(sources, frame[is_left_out])
    return Validation(block_m, crowns, ground.assign(predicted=ground["rate"] * ground["area_km2"] * ground["years"]))


def _in_blocks(points: pd.DataFrame, block_m: float) -> pd.DataFrame:
    east, north = ((points[name] // block_m).astype(int) for name in ("x_m", "y_m"))
    # A knight's move apart, so that no two squares of a fold touch.
    return points.assign(block=east * 10_000_000 + north, fold=(east + 2 * north) % FOLDS, rate=0.0)
