"""The one total of a road, building or district, what may reach a point, and the risk at a proposed site."""

import pandas as pd
import shapely

from hkqra_gis.publish import proposed_words
from hkqra_gis.style import words
from hkqra_gis.style.plain_text import heading, table
from hkqra_gis.tools.finding import Found, Run

_LISTED_SITES = 30
_COLUMNS = {"map_label": "Label", "site_id": "Site", "pll_here": "PLL here", "pll": "The site's own PLL"}


def explain_place(run: Run, found: Found, sites: pd.DataFrame) -> list[str]:
    """Give a place's notes, its total and its sites. That it was not assessed comes before all else."""
    first = found.notes[:1] if found.is_outside else ()
    lines = [*first, *heading(str(found.place), "="), *found.notes[len(first) :]]
    if found.point:
        lines += _risk_on_ground(run, *found.point)
    if found.pll is not None and "pll_here" in sites:
        how_often = f" That is one death every {words.large(1 / found.pll)} years." if 0 < found.pll < 0.5 else ""
        lines.append(f"In all, {found.pll:.6e} deaths a year fall on this place.{how_often}")
        lines += [f"  {name}: {pll:.6e}" for name, pll in found.parts.items()]
        lines += found.caveats()
        lines += [f"Sites: {len(sites):,}, by what each brings to it."] if len(sites) else []
    elif found.pll is not None and len(sites):
        lines.append(f"Sites: {len(sites):,}, with a PLL of {found.pll:.6e} deaths a year in all.")
        lines += found.caveats()
    if sites.empty:
        is_said = found.is_outside or found.pll
        return lines if is_said else [*lines, "No ranked site is here. That does not show that the place is safe."]
    listed = sites.filter([*_COLUMNS, "place"]).head(_LISTED_SITES)
    if "pll_here" in listed:
        listed = listed.drop(columns="pll")
    lines += table([_COLUMNS.get(name, "Place") for name in listed.columns], listed.itertuples(index=False))
    if len(sites) > len(listed):
        lines.append(f"And {len(sites) - len(listed):,} more, which the report lists.")
    return lines


def _risk_on_ground(run: Run, x_m: float, y_m: float) -> list[str]:
    raster = run.folder.raster("individual_risk.tif", shapely.Point(x_m, y_m).buffer(1e-3).bounds)
    if raster is None or not (risk := float(raster.values.max())) > 0:
        return []
    chance = words.one_in(risk)
    return [f"By individual_risk.tif, hillsides would give a resident here a yearly chance of death of {chance}."]


def explain_proposed(run: Run, site_id: str) -> list[str]:
    """Give what the card and the sheet say of a proposed site, and each catchment or slope that reaches it."""
    sites, threats = run.layer("proposed_sites"), run.layer("proposed_site_threats")
    site = sites[sites["site_id"] == site_id].to_dict("records")[0]
    lines = heading(f"Proposed site {site_id}" + (f" ({site['name']})" if pd.notna(site.get("name")) else ""), "=")
    lines.append(f"{proposed_words.finding(site)}. Screened as: {proposed_words.verdict(site)}.")
    lines += table(("Part of the site", "Area, m²", "Share"), proposed_words.areas(site))
    lines += filter(None, [proposed_words.why_not_assessed(site)])
    if len(threats) and len(own := threats[threats["site_id"] == site_id]):
        rows = own[["source_id", "individual_risk", "highest_individual_risk"]].itertuples(index=False)
        lines += heading("What threatens it: individual risk, a year")
        lines += table(("Catchment or slope", "At the worst point", "Highest anywhere"), rows)
    lines += [*heading("What is assumed"), *proposed_words.assumptions(run.folder.summary)]
    return [*lines, *heading("The next step"), proposed_words.next_step(site)]
