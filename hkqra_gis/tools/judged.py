"""A site of a result folder with the judgements about it, as both `explain` and the sheets show them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.publish.judgements import Basis, judge_one
from hkqra_gis.publish.planned import PLAN_COLUMNS, own_texts, with_plan
from hkqra_gis.publish.site_facts import ReadLayer, with_facts


def programme_of(folder: ResultFolder) -> pd.DataFrame | None:
    """Read the table `programme_sites`, if the run drew up a yearly programme."""
    if folder.text_table("programme_sites", ("site_id", "kind", "study_area_id", *PLAN_COLUMNS)) is None:
        return None
    return folder.table("programme_sites")


def judged_site(
    layer: str, site: Mapping[Any, Any], read: ReadLayer, programme: pd.DataFrame | None, basis: Basis
) -> dict[Any, Any]:
    """Add to a record of `catchments` or `slopes` its plan, and the sentences of every topic."""
    row = with_facts(layer, with_plan(layer, pd.DataFrame([site]), programme), read)
    return judge_one(layer, row.assign(**own_texts(row)).iloc[0].dropna().to_dict(), basis)
