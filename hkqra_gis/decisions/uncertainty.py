"""Where the hillsides' risk lies, and how sure their ranking is."""

from dataclasses import replace

from hkqra_gis.assessment.context import Context
from hkqra_gis.hillsides.model.breakdowns import breakdowns
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.results import Outputs
from hkqra_gis.spec.decisions import TOP_RANKS

_ALMOST_SURE = 0.9


def analyse(context: Context, hillsides: Hillsides) -> Outputs:
    """Break the PLL down, and add the analyses of the chosen model's own."""
    own = hillsides.result.analyses(context, hillsides.layers)
    arrivals = hillsides.result.arrivals.at(hillsides.exposures)
    table = breakdowns(hillsides.catchments, hillsides.exposures, arrivals, hillsides.scenario_e_share)
    return replace(own, tables={"breakdowns": table, **own.tables})


def uncertainty_of(context: Context, hillsides: Hillsides) -> Outputs:
    """Give each catchment an interval of PLL and of rank, by Monte Carlo."""
    catchments = hillsides.catchments
    settings = context.settings.uncertainty
    if not settings.draws:
        return Outputs()
    intervals = hillsides.result.uncertainty(context, hillsides.layers)
    chance = intervals.catchments["chance_top_100"].reindex(catchments["catchment_id"])
    in_top = catchments["rank"].to_numpy() <= TOP_RANKS
    summary = {
        "draws": settings.draws,
        "interval": settings.interval,
        "pll_lower": intervals.total_pll[0],
        "pll_upper": intervals.total_pll[1],
        "top_100_expected_to_stay": float(chance[in_top].sum()),
        "top_100_almost_sure": int((chance >= _ALMOST_SURE).sum()),
    }
    return Outputs(summary={"uncertainty": summary}, columns={"catchments": intervals.catchments})
