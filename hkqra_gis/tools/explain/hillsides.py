"""A catchment's or a facility's risk, step by step (GEO Report 191)."""

from collections.abc import Iterator

import pandas as pd

from hkqra_gis.hillsides.model.climate import scenario_e_share
from hkqra_gis.hillsides.model.engine import HillsideRisk, hillside_risk
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.publish.site_facts import with_inventory
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.style.plain_text import heading, table
from hkqra_gis.tools.explain.hillside_steps import consequence_steps, frequency_steps
from hkqra_gis.tools.explain.parts import closing, exposures_of, opening


def explain_catchment(folder: ResultFolder, catchment: pd.DataFrame, ranked_count: int) -> Iterator[str]:
    site = _with_inventory(folder, catchment).iloc[0]
    settings = _settings(folder)
    exposures = exposures_of(folder, "catchment_id", site["catchment_id"])
    risk = hillside_risk(catchment, exposures, settings)
    yield from opening(f"Catchment {site['catchment_id']}", site, ranked_count)
    yield _method(settings)
    yield from frequency_steps(site, risk.frequency, 0, settings)
    for row in range(len(exposures)):
        yield from consequence_steps(exposures.iloc[row], risk, row, settings.model)
    yield from _total(exposures, "facility_id", risk, site["pll"], settings)


def explain_facility(folder: ResultFolder, facility: pd.DataFrame, ranked_count: int) -> Iterator[str]:
    site = facility.iloc[0]
    settings = _settings(folder)
    exposures = exposures_of(folder, "facility_id", site["facility_id"])
    catchments = folder.sites("catchments")
    catchments = _with_inventory(folder, catchments[catchments["catchment_id"].isin(exposures["catchment_id"])])
    risk = hillside_risk(catchments, exposures, settings)
    yield from opening(f"Facility {site['facility_id']}", site, ranked_count)
    yield _method(settings)
    yield f"Catchments above it: {len(exposures):,}. Each is worked in turn, the worst first; the sum is at the end."
    for row, catchment_row in enumerate(risk.catchment_row):
        catchment = catchments.iloc[catchment_row]
        yield from heading(f"From catchment {catchment['catchment_id']} (rank {catchment['rank']})", "~")
        yield from frequency_steps(catchment, risk.frequency, catchment_row, settings)
        yield from consequence_steps(exposures.iloc[row], risk, row, settings.model)
    yield from _total(exposures, "catchment_id", risk, site["pll"], settings)


def _with_inventory(folder: ResultFolder, catchments: pd.DataFrame) -> pd.DataFrame:
    return with_inventory(catchments, folder.layer("landslides")) if "landslides" in folder.layer_names else catchments


def _settings(folder: ResultFolder) -> HillsideSettings:
    return HillsideSettings.of_run(folder.summary["settings"])


def _method(settings: HillsideSettings) -> str:
    return f'Tables and equations are those of GEO Report 191. Model: "{settings.model}". Update: "{settings.update}".'


def _total(
    exposures: pd.DataFrame, id_field: str, risk: HillsideRisk, stored: float, settings: HillsideSettings
) -> Iterator[str]:
    pll = risk.exposure_pll()["pll"]
    yield from heading("Sum (Equation D1)")
    rows = zip(exposures[id_field], exposures["facility_class"], exposures["zone"], pll, strict=True)
    yield from table((id_field, "Class", "Zone", "PLL"), rows)
    yield from closing(pll.sum(), stored)
    share = scenario_e_share(settings)
    basis = "Section 5.3(f), grown by Table 2 for the heavier rain," if settings.rain_increase else "Section 5.3(f)"
    yield f"Extreme rain (scenario E) is not included. {basis} would add {share:.0%}, or {share * pll.sum():.3g}."
