"""What the cards, the sheets and the workbook show of a site beside its layer: its plan, and a reviewer's columns."""

import pandas as pd

from hkqra_gis.results import ID_FIELDS
from hkqra_gis.spec.corrections import OWN
from hkqra_gis.spec.places import SITE_KINDS

PLAN_COLUMNS = ("year", "chosen_for", "reason", "reason_zh")


def with_plan(layer: str, sites: pd.DataFrame, listed: pd.DataFrame | None) -> pd.DataFrame:
    """Add `PLAN_COLUMNS` to `catchments` or `slopes`, from the table `programme_sites` if the run has one."""
    if listed is None:
        return sites
    plans = listed[listed["kind"] == SITE_KINDS[layer]].set_index("site_id")[list(PLAN_COLUMNS)]
    return sites.join(plans, on=ID_FIELDS[layer])


def own_names(frame: pd.DataFrame) -> list[str]:
    """List a reviewer's own columns, by their marked names."""
    return [name for name in frame.columns if name.startswith(OWN)]


def own_texts(frame: pd.DataFrame) -> pd.DataFrame:
    """Write a reviewer's own columns as text, with every digit that was typed. Binary values are left out."""

    def text(value: object) -> str | None:
        if isinstance(value, bytes):
            return None
        return f"{value:.15g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")

    texts = {name: frame[name].dropna().astype(object).map(text) for name in own_names(frame)}
    return pd.DataFrame(texts, frame.index).astype("str")
