"""What `climate.rain_increase` did to the run, and where that goes beyond the records."""

from functools import partial
from typing import Any

from hkqra_gis.assessment.context import Context
from hkqra_gis.hillsides.model import climate
from hkqra_gis.hillsides.model.storm import STORM_SCENARIOS
from hkqra_gis.hillsides.runout.parameters import climate_factor, storm_years
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.results import Outputs


def describe_climate(context: Context, has_hillsides: bool, runout: Runout | None) -> Outputs:
    """Summarise each model's response to the heavier rain, with a warning for each limit."""
    settings = context.settings.hillsides
    if not (increase := settings.rain_increase):
        return Outputs()
    warn = partial(context.problems.warn, "climate")
    if context.settings.inputs.slopes:
        warn("Report 177 gives no link from rain to the failure of man-made slopes", "their figures are today's")
    if studies := context.settings.studies:
        warn(f"rain_increase does not reach the studies ({', '.join(studies)})", "their rain is as given")
    if not (has_hillsides or runout):
        warn("rain_increase acts on natural hillsides, and this run has none", "it changed nothing")
        return Outputs()
    storms = climate.storms_by_scenario(increase)
    summary: dict[str, Any] = {
        "rain_increase": increase,
        "storms_per_year": dict(zip(STORM_SCENARIOS, storms.tolist(), strict=True)),
        "storms_moved_into_e_per_year": float(storms[-1] - climate.SCENARIO_E_PER_YEAR),
    }
    if has_hillsides:
        share = climate.scenario_e_share(settings)
        summary |= {"landslide_factor_report_191": climate.landslide_factor(settings), "scenario_e_share": share}
        warn(
            f"with {increase * 100:g}% more rain, storms beyond Report 191's records (scenario E) come once in "
            f"{1 / storms[-1]:,.0f} years, not {1 / climate.SCENARIO_E_PER_YEAR:,.0f}",
            f"the added ones count only as scenario D; extrapolated, extreme rain would add {share:.0%} to the PLL",
        )
    if runout:
        curve = runout.coefficients.storms
        years = partial(storm_years, curve)
        beyond = climate.yearly_sum(years, increase, curve.most_rain) / climate.yearly_sum(years, increase)
        summary |= {"landslide_factor_runout": climate_factor(settings, curve), "runout_share_extrapolated": beyond}
        warn(
            f"{beyond:.0%} of the runout model's landslides come from storms beyond its records",
            f"each is taken as {curve.most_rain:.1%} of a year's rain, so the model may fall short",
        )
    return Outputs(summary={"climate": summary})
