"""A dip-slope study, by the design steps of the Freeway 3 paper (section 6)."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.results import Outputs
from hkqra_gis.spec.studies.dip_slope import DIP_SLOPES, RISK_LEVELS, DipSlopeSettings
from hkqra_gis.studies.dip_slope import weak_layer
from hkqra_gis.studies.reading import note_defaults

_NAME = "dip_slope"
_CURVE_POINTS = 25


class _Layer(NamedTuple):
    mean: float
    cov: float
    thickness_m: float
    fluctuation_m: float


def assess_dip_slope(settings: DipSlopeSettings, problems: Problems) -> Outputs:
    """Read the section's samples, and assess its own slope if it describes one."""
    results = Outputs()
    summary = results.summary[_NAME] = {}
    mean, fluctuation_m = _read_samples(settings, results, problems)
    summary |= {"mean_tan_phi": mean, "fluctuation_m": None if fluctuation_m == math.inf else fluctuation_m}
    if settings.missing_keys:
        return results
    assert mean and fluctuation_m and settings.thickness_m
    note_defaults(_NAME, settings, ("cov", "wanted_level") if settings.anchors else ("cov",), problems)
    layer = _Layer(mean, settings.cov, settings.thickness_m, fluctuation_m)
    summary |= _one_slope(settings, layer, problems)
    results.tables["dip_slope_curve"] = _curve(settings, layer)
    if settings.anchors:
        anchors = results.tables["dip_slope_anchors"] = _anchor_table(settings, layer)
        summary |= _least_force(settings, layer, anchors, problems)
    return results


def assess_dip_slopes(slopes: pd.DataFrame) -> pd.DataFrame:
    """Assess a complete table of slopes at once. The likeliest to fail come first."""
    limiting, mean, cov, thickness_m = slopes[["limiting_tan_phi", "mean_tan_phi", "cov", "thickness_m"]].to_numpy().T
    probability = weak_layer.failure_probability(limiting, mean, cov, thickness_m, slopes["fluctuation_m"].to_numpy())
    table = slopes[["slope_id"]].assign(
        failure_probability=probability,
        risk_level=weak_layer.risk_level(probability, slopes["fatalities"]),
        best_risk_level=weak_layer.risk_level(probability, slopes["fewest_fatalities"]),
        uniform_failure_probability=weak_layer.failure_probability(limiting, mean, cov, thickness_m, math.inf),
    )
    table = table.join(slopes[[field.name for field in DIP_SLOPES.fields[1:]]])
    return table.sort_values(["failure_probability", "slope_id"], ascending=[False, True], ignore_index=True)


def _read_samples(
    settings: DipSlopeSettings, results: Outputs, problems: Problems
) -> tuple[float | None, float | None]:
    """The mean strength and the scale of fluctuation: as supplied, or else from the samples."""
    if not settings.samples:
        return settings.mean_tan_phi, settings.fluctuation_m
    tan_phi = np.array([each.tan_phi or math.tan(math.radians(each.phi_deg or 0)) for each in settings.samples])
    z_m = np.array([each.z_m for each in settings.samples], dtype=float)
    mean = settings.mean_tan_phi or float(tan_phi.mean())
    found: dict[str, Any] = {"count": len(tan_phi), "mean_tan_phi": float(tan_phi.mean())}
    results.summary[_NAME]["samples"] = found
    if np.isnan(z_m).any() or len(set(z_m)) < len(z_m):
        problems.note(_NAME, "the samples do not each have a z_m of their own", "they do not test fluctuation_m")
        return mean, settings.fluctuation_m
    fit = weak_layer.fit_fluctuation(z_m, tan_phi, mean, settings.cov)
    found |= {"fluctuation_m": fit.best_m, "fluctuation_interval_m": [fit.lowest_m, fit.highest_m]}
    results.tables["dip_slope_likelihood"] = pd.DataFrame(
        {"fluctuation_m": fit.tried_m, "relative_likelihood": fit.relative_likelihood}
    )
    _judge_fit(fit, settings.fluctuation_m, problems)
    return mean, settings.fluctuation_m or fit.best_m


def _judge_fit(fit: weak_layer.FluctuationFit, supplied_m: float | None, problems: Problems) -> None:
    favoured = (
        "no correlation at all" if fit.relative_likelihood[0] > fit.relative_likelihood[-1] else "a uniform layer"
    )
    unfixed = f"the samples cannot fix the scale of fluctuation, as they favour {favoured}"
    interval = f"{fit.lowest_m or 0:.2g} to {fit.highest_m or math.inf:.2g} m"
    if supplied_m is None and fit.best_m is None:
        raise InputError(f"{_NAME}.samples: {unfixed}. Give fluctuation_m (0.8 to 6.1 m in clays), or more samples.")
    if supplied_m is None:
        report = problems.note if fit.lowest_m and fit.highest_m else problems.warn
        report(_NAME, f"the samples allow a fluctuation_m of {interval}", f"used the likeliest, {fit.best_m:.3g} m")
    elif not (fit.lowest_m or 0) <= supplied_m <= (fit.highest_m or math.inf):
        problems.warn(_NAME, f"the samples point to a fluctuation_m of {interval}", f"used {supplied_m:g} m, as given")
    elif fit.best_m is None:
        problems.note(_NAME, unfixed, f"used fluctuation_m = {supplied_m:g}, as given")


def _limiting_value(settings: DipSlopeSettings) -> float:
    """As given; or else that of the anchor force nearest the design force."""
    by_nearness = sorted(settings.anchors, key=lambda row: (abs(row.force_percent - 100), row.force_percent))
    return settings.limiting_tan_phi or max(by_nearness[0].limiting_tan_phi)


def _one_slope(settings: DipSlopeSettings, layer: _Layer, problems: Problems) -> dict[str, Any]:
    assert settings.fatalities
    limiting = _limiting_value(settings)
    if not settings.limiting_tan_phi:
        problems.note(_NAME, "limiting_tan_phi is not given", f"used {limiting:g}, from the anchors nearest to 100%")
    fewest, most = sorted(settings.fatalities)
    probability = float(weak_layer.failure_probability(limiting, *layer))
    fails = _simulate(np.array([limiting]), layer, settings)[0]
    simulated = float(fails.mean())
    error = float(fails.std(ddof=1) / math.sqrt(settings.draws))
    level, simulated_level = weak_layer.risk_level(
        [probability, max(probability, simulated - 2 * error)], most
    ).tolist()
    if simulated_level != level:
        fault = f"simulation gives a failure probability of {simulated:.2g}, which is '{simulated_level}'"
        problems.warn(_NAME, fault, f"kept Equation 12's {probability:.2g}, though it runs low for unlikely failures")
    return {
        "failure_probability": probability,
        "risk_level": level,
        "best_risk_level": str(weak_layer.risk_level(probability, fewest)),
        "level_limits": dict(zip(RISK_LEVELS, weak_layer.level_limits(most).tolist(), strict=False)),
        "uniform_failure_probability": float(weak_layer.failure_probability(limiting, *layer[:3], math.inf)),
        "simulated_failure_probability": simulated,
        "simulation_standard_error": error,
        "limiting_tan_phi": limiting,
        "fatalities": [fewest, most],
    }


def _simulate(limiting: np.ndarray, layer: _Layer, settings: DipSlopeSettings) -> np.ndarray:
    cycles = layer.thickness_m / layer.fluctuation_m
    return weak_layer.simulate(limiting, layer.mean, layer.cov, cycles, settings.draws, settings.seed)


def _curve(settings: DipSlopeSettings, layer: _Layer) -> pd.DataFrame:
    """Equation 12 beside the simulation, from a remote chance of failure to a likely one."""
    ends = [max(weak_layer.limiting_value_for(1e-3, *layer), 0), layer.mean, _limiting_value(settings)]
    limiting = np.linspace(min(ends), max(ends), _CURVE_POINTS)
    return pd.DataFrame(
        {
            "limiting_tan_phi": limiting,
            "failure_probability": weak_layer.failure_probability(limiting, *layer),
            "simulated_failure_probability": _simulate(limiting, layer, settings).mean(axis=1),
            "uniform_failure_probability": weak_layer.failure_probability(limiting, *layer[:3], math.inf),
        }
    )


def _anchor_table(settings: DipSlopeSettings, layer: _Layer) -> pd.DataFrame:
    assert settings.fatalities
    rows = sorted(settings.anchors, key=lambda row: row.force_percent)
    lowest, highest = np.sort([row.limiting_tan_phi for row in rows]).T
    best, worst = weak_layer.failure_probability([lowest, highest], *layer)
    return pd.DataFrame(
        {
            "force_percent": [row.force_percent for row in rows],
            "limiting_tan_phi": highest,
            "failure_probability": worst,
            "risk_level": weak_layer.risk_level(worst, max(settings.fatalities)),
            "lowest_limiting_tan_phi": lowest,
            "lowest_failure_probability": best,
            "best_risk_level": weak_layer.risk_level(best, min(settings.fatalities)),
            "uniform_failure_probability": weak_layer.failure_probability(highest, *layer[:3], math.inf),
        }
    )


def _least_force(
    settings: DipSlopeSettings, layer: _Layer, anchors: pd.DataFrame, problems: Problems
) -> dict[str, Any]:
    """Interpolate between the analysed forces. Beyond them nothing is known, so there is no answer."""
    assert settings.fatalities
    allowed = weak_layer.level_limits(max(settings.fatalities))[RISK_LEVELS.index(settings.wanted_level)]
    needed = weak_layer.limiting_value_for(allowed, *layer)
    force = anchors["force_percent"].to_numpy()
    limiting = anchors["limiting_tan_phi"].to_numpy()
    enough = np.flatnonzero(limiting <= needed)
    least = None
    if len(enough):
        pair = [enough[0], max(enough[0] - 1, 0)]
        least = float(np.interp(needed, limiting[pair], force[pair]))
    else:
        problems.warn(
            _NAME,
            f"no force in anchors reaches the level '{settings.wanted_level}'",
            f"it takes a design whose limiting_tan_phi is {needed:.3f} or less",
        )
    return {"wanted_level": settings.wanted_level, "wanted_limiting_tan_phi": needed, "least_force_percent": least}
