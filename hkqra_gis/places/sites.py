"""Hillsides and slopes in one ranked list."""

from collections.abc import Mapping

import pandas as pd

from hkqra_gis.assessment.review import binary
from hkqra_gis.results import ID_FIELDS, MAP_LABELS, SCOPES
from hkqra_gis.risk.ranking import ranked
from hkqra_gis.spec.corrections import OWN
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.spec.people import PEOPLE_BELOW
from hkqra_gis.spec.places import SITE_KINDS

_TYPE_FIELDS = {"catchments": "catchment_type", "slopes": "slope_type"}
_ALWAYS = ("kind", "place", "place_zh", "district", "district_zh", "map_label", "site_type")
_OF_ROADS = ("road_closed", "people_isolated", "isolation_person_days")
_OF_PROGRAMME = (
    "priority",
    "priority_score",
    "checks",
    "programme_status",
    "returned",
    "programme_year",
    "study_area_id",
)
_WHERE_KNOWN = (
    "verdict",
    "map_sheet",
    "easting_m",
    "northing_m",
    "latitude_deg",
    "longitude_deg",
    *_OF_ROADS,
    *PEOPLE_BELOW,
    *_OF_PROGRAMME,
)


def ranked_sites(layers: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Rank the assessed catchments and slopes together (ranked_sites.csv), from a run's or any folder's layers."""
    parts = []
    for name in SCOPES:
        if name in layers:
            sites = pd.DataFrame(layers[name]).filter([ID_FIELDS[name], "rank", "pll", *_ALWAYS, *_WHERE_KNOWN])
            sites = sites.assign(kind=SITE_KINDS[name], site_type=layers[name][_TYPE_FIELDS[name]])
            sites = sites.join(_own_columns(layers[name]))
            sites = sites[sites["pll"].notna()].rename(columns={ID_FIELDS[name]: "site_id"})
            parts.append(sites.assign(map_label=MAP_LABELS[name] + sites["rank"].astype("str")))
    sites = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    columns = ["site_id", "pll", *_ALWAYS, *(name for name in _WHERE_KNOWN if name in sites)]
    own = [name for name in sites.columns if name.startswith(OWN)]
    sites = sites.astype({name: "str" for name in own if sites[name].dtype == object})
    sites = sites.reindex(columns=columns + own).astype(dict.fromkeys(("site_id", *_ALWAYS), "str"))
    return ranked(sites, "site_id")


def _own_columns(layer: pd.DataFrame) -> pd.DataFrame:
    """Take a reviewer's own columns. One that the list would have, or read, as something else gets `own_` before it."""
    columns = {}
    for marked in (name for name in layer.columns if name.startswith(OWN)):
        name, column = marked.removeprefix(OWN), layer[marked]
        is_taken = name in ("rank", "site_id", "pll", *_ALWAYS, *_WHERE_KNOWN)
        is_taken |= name in OUTPUT_FIELDS and OUTPUT_FIELDS[name].kind != "text"
        columns[f"{OWN}own_{name}" if is_taken else marked] = (
            column if column.dtype.kind in "bif" else column.astype(object).map(binary.shown).astype("str")
        )
    return pd.DataFrame(columns, layer.index)


def site_list(layers: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return the table by its name, if the run has sites. It repeats their verdicts, so it needs finished layers."""
    return {"ranked_sites": ranked_sites(layers)} if layers.keys() & SCOPES.keys() else {}
