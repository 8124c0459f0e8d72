"""A whole name, perhaps with its district, to the place that bears it."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.results import ID_FIELDS, SCOPES
from hkqra_gis.spec.places import NEAR_M, SITE_KINDS
from hkqra_gis.style.language import tr
from hkqra_gis.style.spellings import readings, road_of, search_key
from hkqra_gis.tools.finding import found as totals
from hkqra_gis.tools.finding.found import Found, in_language
from hkqra_gis.tools.finding.run import Names, Run, loose_id


def by_name(run: Run, typed: str) -> Found | None:
    districts = run.names("districts")
    for key, district_key in readings(typed, districts.spelt):
        if district_key is None and len(rows := districts.rows(key)):
            sites = run.sites[run.sites["district"].isin(rows["district"])]
            return Found(None, place=_district_name(rows), sites=sites, pll=sites["pll"].sum())
        if found := named(run, key, None if district_key is None else districts.rows(district_key)):
            return found
    return None


def named(run: Run, key: str, district: pd.DataFrame | None = None) -> Found | None:
    """Find the road, building or slope of one name. With a `district`, only the sites in it count."""
    threats, own, slopes = (run.names(table).rows(key) for table in ("threats", "facilities", "slopes"))
    index = run.names("threats" if len(threats) else "facilities")
    if len(own):  # Its name may hold both languages, which threats.csv keeps apart.
        threats = run.threats[run.threats.index.isin(threats.index) | run.threats["facility_id"].isin(own.index)]
    ids = {*own.index, *threats["facility_id"]}
    if len(own) == len(ids) == 1 and (district is None or not own["is_route"].iloc[0]):
        found = totals.facility_found(run, own.index[0])
        assert found.sites is not None
        if district is None or district["district"].isin([*own["district"], *found.sites["district"]]).any():
            return found
        return _elsewhere(run, str(found.place), district)
    if not ids:
        if len(slopes) != 1:
            return _mapped_place(run, key, district)
        is_there = district is None or slopes["district"].isin(district["district"]).all()
        title = slopes["name"].iloc[0]
        return Found(slopes["slope_id"].iloc[0], "slopes") if is_there else _elsewhere(run, title, district)
    title = _title(index, key)
    if district is not None:
        there = run.sites[run.sites["district"].isin(district["district"])]
        threats = threats.merge(there[["kind", "site_id"]])
        if threats.empty:
            return _elsewhere(run, title, district)
        own = own[own["district"].isin(district["district"])]
        found = totals.threatened(run, _in_district(title, district), threats, own)
        return found.noting(tr("Only the sites in {0} are counted.").format(_district_name(district)))
    found = totals.threatened(run, title, threats, own)
    # The Chinese and the English names of a road may cover different sections.
    pairs = threats[["place_name", "place_name_zh"]].drop_duplicates().itertuples(index=False)
    sections = {search_key(name): name for pair in pairs if (name := in_language(*pair))}
    if len(sections) > 1:
        return found.noting(tr("It takes in: {0}.").format("; ".join(sections.values())))
    return found


def proposed_named(run: Run, typed: str) -> list[str]:
    """List the proposed sites of that id, or else those of that name."""
    ids: list[str] = list(run.layer("proposed_sites").get("site_id", []))
    by_id = [each for each in ids if each == typed] or [each for each in ids if loose_id(each) == loose_id(typed)]
    return by_id or list(run.names("proposed_sites").rows(search_key(typed)).get("site_id", []))


def _title(index: Names, key: str) -> str:
    """Name a place in the current language, unless that name would stand for more of it, or for less."""
    rows = index.rows(key)
    first = rows.reindex(columns=[index.column, f"{index.column}_zh"]).iloc[0]
    name = in_language(*first) or index.spelt[key]
    is_section = key not in {search_key(each) for each in first.dropna()}
    names = filter(None, [road_of(name) if is_section else None, name])
    return next((each for each in names if len(index.rows(search_key(each))) == len(rows)), index.spelt[key])


def _district_name(rows: pd.DataFrame) -> str:
    return str(in_language(rows["district"].iloc[0], rows.iloc[0].get("district_zh")))


def _in_district(title: str, district: pd.DataFrame) -> str:
    return tr("{place}, {district}", place=title, district=_district_name(district))


def _elsewhere(run: Run, title: str, district: pd.DataFrame | None) -> Found:
    assert district is not None
    note = tr("No site of {0} is in {1}.").format(title, _district_name(district))
    return Found(None, place=_in_district(title, district), sites=run.sites.iloc[:0], notes=(note,))


def _mapped_place(run: Run, key: str, district: pd.DataFrame | None) -> Found | None:
    """Find a name on the map with no threatened building or route at it, and list the sites near it."""
    if (places := run.names("place_names").rows(key)).empty:
        return None
    name = _title(run.names("place_names"), key)
    shapes = places["geometry"].to_numpy()
    if totals.is_outside(run, shapes):
        return totals.outside(name, run.sites.iloc[:0])
    sites = sites_within(run, shapely.GeometryCollection(list(shapes)), NEAR_M)
    if district is not None:
        sites = sites[sites["district"].isin(district["district"])]
        name = _in_district(name, district)
    note = tr("No threatened building or route bears this name, so it has no total. These sites are only near it.")
    title = tr("Within {0} m of {1}").format(f"{NEAR_M:g}", name)
    return Found(None, place=title, sites=sites, notes=(note,) if len(sites) else ())


def sites_within(run: Run, shape: shapely.Geometry, reach_m: float) -> pd.DataFrame:
    """List the ranked sites within `reach_m` of a shape, by rank, each with how far `away_m` it is."""
    parts = [pd.DataFrame({"kind": [], "site_id": []}, dtype="str").assign(away_m=np.nan)]
    for name in SCOPES:
        if "geometry" in (layer := run.layer(name)):
            near = layer[shapely.dwithin(layer["geometry"].to_numpy(), shape, reach_m)]
            away_m = shapely.distance(near["geometry"].to_numpy(), shape)
            parts.append(pd.DataFrame({"kind": SITE_KINDS[name], "site_id": near[ID_FIELDS[name]], "away_m": away_m}))
    return run.sites.merge(pd.concat(parts).astype({"kind": "str", "site_id": "str"}), on=["kind", "site_id"])
