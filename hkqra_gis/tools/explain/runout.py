"""A catchment's or a facility's risk by the runout model. Strikes are as stored; deaths are worked again."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.coefficients import HAZARDS
from hkqra_gis.hillsides.runout.consequence import StrikeConsequence, pair_consequence, strike_events
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.publish.judgements import Basis, judge_one, said
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.spec.inputs import USES
from hkqra_gis.spec.outputs import STRIKES
from hkqra_gis.style.plain_text import heading, shown, table
from hkqra_gis.tools.explain.parts import closing, exposures_of, inputs, opening

_METHOD = "By the runout model, the project's own. Deaths for each strike come from GEO Report 191's tables."
_MOST_WORKED = 20


def explain_catchment(folder: ResultFolder, catchment: pd.DataFrame, ranked_count: int) -> Iterator[str]:
    site = catchment.iloc[0]
    exposures = exposures_of(folder, "catchment_id", site["catchment_id"], STRIKES)
    yield from opening(f"Catchment {site['catchment_id']}", site, ranked_count)
    yield _METHOD
    yield f"Landslides a year: {shown(site['landslides_per_year'])}, the sum of its cells' rates."
    if factor := folder.summary.get("climate", {}).get("landslide_factor_runout"):
        yield f"That is {shown(factor)} times today's number, by the model's storm curve (climate.rain_increase)."
    yield from _volumes(folder)
    yield "Following their debris downhill, past any barriers, gives the strikes below."
    pll = _pll(folder, exposures)
    yield from _strikes(folder, exposures.head(_MOST_WORKED))
    yield from heading("Sum")
    yield from table(("facility_id", "PLL"), zip(exposures["facility_id"], pll, strict=True))
    yield from closing(pll.sum(), site["pll"])


def explain_facility(folder: ResultFolder, facility: pd.DataFrame, ranked_count: int) -> Iterator[str]:
    site = facility.iloc[0]
    exposures = exposures_of(folder, "facility_id", site["facility_id"], STRIKES)
    yield from opening(f"Facility {site['facility_id']}", site, ranked_count)
    yield _METHOD
    yield from _volumes(folder)
    yield from _strikes(folder, facility)
    yield from heading("Where the debris comes from")
    rows = [*zip(exposures["catchment_id"], _pll(folder, exposures), strict=True)]
    yield from table(("catchment_id", "PLL"), [*rows, ("ground in no catchment", site["pll_outside_catchments"])])
    yield from closing(_pll(folder, facility).sum(), site["pll"])


def unit_events(folder: ResultFolder, catchments: pd.DataFrame, exposures: pd.DataFrame) -> Events:
    return strike_events(catchments, exposures, _factors(folder, exposures), _widths_m(folder))


def explain_models(catchments: pd.DataFrame, site_id: str, basis: Basis) -> Iterator[str]:
    """Say what barriers do, and set the two models side by side. An older result folder has neither."""
    for record in catchments[catchments["catchment_id"] == site_id].to_dict("records"):
        site = judge_one("catchments", record, basis)
        yield from (" ".join(caveat) for caveat in basis.caveats())
        if "pll_unmitigated" in site:
            yield from said(site, "barriers")
        if "high_in" in site:
            yield from heading("The two models")
            rows = [
                ("Report 191", site["rank_report_191"], site["pll_report_191"]),
                ("Runout", site["rank_runout"], site["pll_runout"]),
            ]
            yield from table(("Model", "Rank", "PLL"), rows)
            yield from ["", *said(site, "agreement"), ""]
            ratios = [
                ("Landslides a year", record["source_ratio"]),
                ("Deaths from each, without barriers", record["arrival_ratio"]),
                ("Share of the risk that passes barriers", record["barrier_ratio"]),
            ]
            yield from table(("Factor", "Runout / Report 191"), ratios)


def _volumes(folder: ResultFolder) -> Iterator[str]:
    """Say how landslides got their sizes. An older result folder has neither a bound nor growth."""
    totals = folder.summary["runout"]
    if totals["landslides_per_year"] > 1.001 * totals["mapped_landslides_per_year"]:
        yield "The rates include landslides that an inventory would miss, by the recognition factors."
    if any(hill_m := totals.get("hill_m", ())):
        heights = "{:.0f}, {:.0f} and {:.0f} m".format(*hill_m)
        yield f"Sources of H2, H3 and H4 have their full share on hills of {heights}, and none on hills half as high."
    else:
        yield "All ground sheds one mix of volumes."
    if totals.get("growth"):
        yield "In a steep channel debris may move up a class. Each strike is of the class in which it arrives."


def _widths_m(folder: ResultFolder) -> tuple[float, ...]:
    return tuple(folder.summary["runout"]["width_m"])


def _struck(folder: ResultFolder, rows: pd.DataFrame) -> pd.DataFrame:
    facilities = folder.sites("facilities").set_index("facility_id")
    return facilities.loc[rows["facility_id"]].reset_index()


def _factors(folder: ResultFolder, rows: pd.DataFrame) -> StrikeConsequence:
    model = folder.summary["settings"]["hillsides"]["model"]
    return pair_consequence(rows, _struck(folder, rows), _widths_m(folder), model)


def _pll(folder: ResultFolder, rows: pd.DataFrame) -> np.ndarray:
    return np.asarray((rows[list(STRIKES)].to_numpy(dtype=float) * _factors(folder, rows).deaths).sum(axis=1))


def _strikes(folder: ResultFolder, rows: pd.DataFrame) -> Iterator[str]:
    factors = _factors(folder, rows)
    facilities = _struck(folder, rows)
    for row, strikes in enumerate(rows[list(STRIKES)].to_numpy(dtype=float)):
        facility = facilities.iloc[row]
        yield from heading(f"Deaths at {facility['facility_id']}")
        yield from inputs(facility, ["facility_class", "storeys", "protected", "occupied", *USES])
        yield ""
        steps = [
            ("Strikes a year", *strikes, "the runout model"),
            ("P, people in the path", *factors.people[row], "Table C2 or C3, scaled by the landslide's width"),
            ("V, vulnerability", *factors.vulnerability[row], "type T in zone 1, as the debris has arrived"),
            ("Pc, people upstairs", *factors.collapse_population[row], "Table C14"),
            ("Vc, chance of collapse", *factors.collapse_probability[row], "type T in zone 1"),
            ("PLL", *(strikes * factors.deaths[row]), "strikes x (P x V + Pc x Vc)"),
        ]
        yield from table(("Hazard", *HAZARDS, "Source"), steps)
