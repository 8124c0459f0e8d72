"""The first year of the programme, as the report's opening lists it."""

from typing import Any

from hkqra_gis.publish.naming import place_of
from hkqra_gis.results import Results
from hkqra_gis.spec.places import LAYER_OF_KIND


def groups(results: Results) -> list[dict[str, Any]]:
    """List the first year's study areas and then its slopes, each with its `area` id or None, and its `sites`."""
    listed = results.tables["programme_sites"]
    listed = listed[listed["year"] == results.summary["yearly_programme"]["first_year"]]
    positions = results.tables["ranked_sites"].filter(["kind", "site_id", "easting_m", "northing_m"])
    listed = listed.merge(positions, on=["kind", "site_id"], how="left").sort_values("kind", kind="stable")
    return [
        {
            "area": area or None,
            "sites": [
                site | {"list": LAYER_OF_KIND[site["kind"]], "where": place_of(site)}
                for site in sites.astype(object).where(sites.notna(), None).to_dict("records")
            ],
        }
        for area, sites in listed.groupby(listed["study_area_id"].fillna(""), sort=False)
    ]
