"""What every explanation opens and closes with."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.style.labels import label
from hkqra_gis.style.plain_text import heading, shown, table


def exposures_of(folder: ResultFolder, id_field: str, site_id: str, needed: Sequence[str] = ()) -> pd.DataFrame:
    exposures = folder.attributes("exposures", ("catchment_id", "facility_id", "pll", *needed))
    return exposures[exposures[id_field] == site_id].sort_values("pll", ascending=False, kind="stable")


def opening(title: str, site: pd.Series, ranked_count: int) -> Iterator[str]:
    yield from heading(title + (f" ({site['name']})" if pd.notna(site.get("name")) else ""), "=")
    if pd.notna(site["pll"]):
        yield f"Rank {site['rank']} of {ranked_count:,}. Potential loss of life (PLL): {site['pll']:.6e} deaths a year."
    place = [site["place"]] if pd.notna(site.get("place")) else []
    words = {"map_sheet": "sheet "} | ({} if place else {"district": "", "nearest_name": "nearest named facility: "})
    place += [f"{site['easting_m']:.0f} E, {site['northing_m']:.0f} N"] if pd.notna(site.get("easting_m")) else []
    place += [f"{before}{site[name]}" for name, before in words.items() if pd.notna(site.get(name))]
    if place:
        yield f"Place: {'; '.join(place)}."


def inputs(site: pd.Series, names: Sequence[str], assumed: Mapping[str, str] | None = None) -> list[str]:
    """Tabulate a site's inputs. `assumed` gives the origin of those that are no findings."""
    supplied = shown(site.get("supplied")).split(",")
    rows = (
        (
            label(name),
            name,
            site[name],
            "supplied" if name in supplied else (assumed or {}).get(name, "derived or default"),
        )
        for name in names
        if pd.notna(site.get(name))
    )
    return table(("Input", "Field", "Value", "Origin"), rows)


def closing(recomputed: float, stored: float) -> Iterator[str]:
    yield ""
    yield f"PLL = {recomputed:.6e} deaths a year"
    if math.isclose(recomputed, stored, rel_tol=1e-9):
        yield "This agrees with risk.gpkg."
    else:
        yield (
            f"WARNING: risk.gpkg holds {stored:.6e}. It was edited after the run, or written by another version of "
            "hkqra. Run the pipeline again before relying on either figure."
        )
