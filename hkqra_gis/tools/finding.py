"""What a user typed, to the sites of a result folder: an id, a map label, a name or coordinates."""

import difflib
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.places.sites import ranked_sites
from hkqra_gis.results import ID_FIELDS, MAP_LABELS, SCOPES
from hkqra_gis.spec.places import LAYER_OF_KIND, NEAR_M, SITE_KINDS
from hkqra_gis.style.place_phrases import in_each_language, search_key

_FACILITY_FIELDS = ("toe_facility_id", "crest_facility_id")
_NUMBER = r"([NE]?)\s*(-?\d+(?:\.\d+)?)\s*(?:°|M)?\s*([NE]?)"
_COORDINATES = re.compile(rf"\(?{_NUMBER}(?:\s*[,;]\s*|\s+){_NUMBER}\)?")


@dataclass(frozen=True)
class Found:
    """One record, or a place and the sites at it."""

    record_id: str | None
    """The catchment, slope or facility that was meant; None for a place that is no single one of them."""
    layer: str | None = None
    """The layer that it is in, where what was typed says so. Two layers may use one id."""
    place: str | None = None
    """The district, road or point that was meant, in words."""
    sites: pd.DataFrame | None = None
    """Its rows of ranked_sites.csv, by rank. For a name, `pll_here` is what each brings to the named place."""


def find(folder: ResultFolder, typed: str) -> Found:
    """An id wins, then a map label such as C1, a whole name in either language, and coordinates."""
    finder = _Finder(folder)
    if not finder.ids:
        raise InputError(f"{folder.path}: that run ranked no catchment, facility or slope. See its summary.json.")
    for way in (finder.by_id, finder.by_label, finder.by_district, finder.by_name, finder.by_coordinates):
        if found := way(typed):
            return found
    raise InputError(
        f'{folder.path}: no ranked catchment, facility or slope has the id "{typed}", and none is at a place of that '
        f"name. {finder.hint(typed)}"
    )


def coordinates_in(typed: str, crs: str | None) -> shapely.Point | None:
    """Easting and northing, or latitude and longitude in either order, as a point in `crs`."""
    if not (parts := _COORDINATES.fullmatch(unicodedata.normalize("NFKC", typed).strip().upper())):
        return None
    first = float(parts[2])
    second = float(parts[5])
    first_mark = parts[1] or parts[3]
    if crs and max(abs(first), abs(second)) <= 180:
        longitude, latitude = (first, second) if first_mark == "E" or abs(first) > 90 else (second, first)
        return shapely.Point(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude))
    return shapely.Point((second, first) if first_mark == "N" else (first, second))


class _Finder:
    def __init__(self, folder: ResultFolder) -> None:
        self.folder = folder
        self.layers = {name: folder.sites(name) for name in ID_FIELDS}
        columns = [sites[ID_FIELDS[name]] for name, sites in self.layers.items()]
        columns += [self.layers["slopes"][name] for name in _FACILITY_FIELDS if name in self.layers["slopes"]]
        columns.append(self.threats["facility_id"])
        for name, id_field in (("assessment_units", "unit_id"), ("slope_threats", "facility_id")):
            if name in folder.layer_names:
                columns.append(folder.attributes(name, (id_field,))[id_field])
        self.ids = list(dict.fromkeys(each for column in columns for each in column.dropna().tolist()))

    @cached_property
    def sites(self) -> pd.DataFrame:
        return ranked_sites({name: self.layers[name] for name in SCOPES if name in self.folder.layer_names})

    @cached_property
    def threats(self) -> pd.DataFrame:
        """A folder from before threats.csv has the same for its hillsides in `exposures`."""
        if (table := self.folder.text_table("threats", ("site_id", "kind", "facility_id", "pll"))) is None:
            table = self.folder.attributes("exposures") if "exposures" in self.folder.layer_names else pd.DataFrame()
            table = table.rename(columns={"catchment_id": "site_id", "name": "place_name"})
            table = table.assign(kind=SITE_KINDS["catchments"])
        table = table.reindex(columns=["site_id", "kind", "facility_id", "place_name", "place_name_zh", "pll"])
        return table.astype("str").assign(pll=pd.to_numeric(table["pll"], errors="coerce"))

    def by_id(self, typed: str) -> Found | None:
        alike = [typed] if typed in self.ids else [each for each in self.ids if _loosely(each) == _loosely(typed)]
        return Found(alike[0]) if len(alike) == 1 else None

    def by_label(self, typed: str) -> Found | None:
        for name, letter in MAP_LABELS.items():
            if label := re.fullmatch(rf"{letter} ?([0-9]{{1,9}})", typed.strip(), re.IGNORECASE):
                sites = self.layers[name]
                if len(ids := sites.loc[sites["rank"] == int(label[1]), ID_FIELDS[name]]):
                    return Found(ids.iloc[0], name)
        return None

    def by_district(self, typed: str) -> Found | None:
        if "districts" not in self.folder.layer_names:
            return None
        districts = self.folder.attributes("districts", ("district",))
        names = districts["district"][_is_named(districts.filter(["district", "district_zh"]), typed)]
        if names.empty:
            return None
        return Found(None, place=names.iloc[0], sites=self.sites[self.sites["district"].isin(names)])

    def by_name(self, typed: str) -> Found | None:
        for name in ("facilities", "slopes"):
            layer = self.layers[name]
            ids = layer.loc[_is_named(layer.filter(["name", "name_zh"]), typed), ID_FIELDS[name]]
            threatened = set(self.threats["facility_id"][self._at(typed)])
            if len(ids) == 1 and threatened <= set(ids):
                return Found(ids.iloc[0], name)
        threats = self.threats[self._at(typed)]
        if threats.empty:
            return self._mapped_place(typed)
        here = threats.groupby(["kind", "site_id"])["pll"].sum().rename("pll_here").reset_index()
        return Found(None, place=threats["place_name"].iloc[0], sites=self.sites.merge(here, on=["kind", "site_id"]))

    def _at(self, typed: str) -> pd.Series:
        return _is_named(self.threats[["place_name", "place_name_zh"]], typed)

    def _mapped_place(self, typed: str) -> Found | None:
        """A name on the map, with no threatened building or route at it."""
        if "place_names" not in self.folder.layer_names:
            return None
        places = self.folder.layer("place_names")
        places = places[_is_named(places.filter(["name", "name_zh"]), typed)]
        if places.empty:
            return None
        sites = self._near(shapely.GeometryCollection(list(places["geometry"])))
        return Found(None, place=f"Within {NEAR_M:g} m of {places['name'].iloc[0]}", sites=sites.sort_values("rank"))

    def by_coordinates(self, typed: str) -> Found | None:
        if (point := coordinates_in(typed, self.folder.summary.get("crs"))) is None:
            return None
        where = f"{point.x:.0f} E, {point.y:.0f} N"
        if (near := self._near(point)).empty:
            raise InputError(
                f"{self.folder.path}: no ranked site lies within {NEAR_M:g} m of {where}. "
                "Give an easting and a northing, or a latitude and a longitude, in the area that was run."
            )
        nearest = near.iloc[0]
        place = f"{where} is in" if nearest["away_m"] == 0 else f"{where} is {nearest['away_m']:.0f} m from"
        return Found(nearest["site_id"], LAYER_OF_KIND[nearest["kind"]], f"{place} {nearest['site_id']}")

    def _near(self, shape: shapely.Geometry) -> pd.DataFrame:
        """The sites within NEAR_M, the nearest first."""
        parts = []
        for name in SCOPES.keys() & self.folder.layer_names:
            if "geometry" in (layer := self.folder.layer(name)):
                away_m = shapely.distance(layer["geometry"].to_numpy(), shape)
                parts.append(
                    pd.DataFrame({"kind": SITE_KINDS[name], "site_id": layer[ID_FIELDS[name]], "away_m": away_m})
                )
        if not parts:
            return self.sites.iloc[:0]
        near = self.sites.merge(pd.concat(parts), on=["kind", "site_id"])
        return near[near["away_m"] <= NEAR_M].sort_values(["away_m", "rank"])

    def hint(self, typed: str) -> str:
        names = pd.concat([self.threats["place_name"], self.threats["place_name_zh"], self.sites["district"]])
        names = names.dropna().unique().tolist()
        close = [each for each in self.ids if _loosely(each) == _loosely(typed)]
        close = close or [name for name in names if search_key(typed) in search_key(name)]
        alike = [each for each in (*self.ids, *names) if each[:1].lower() == typed[:1].lower()]
        close = close or difflib.get_close_matches(typed[:100], alike, cutoff=0.8)
        return (
            f"The nearest are {first_few(close)}." if close else f"Take one from a ranked list, such as {self.ids[0]}."
        )


def _is_named(names: pd.DataFrame, typed: str) -> pd.Series:
    """The rows in which any column, or the English or Chinese half of one, is the whole name."""
    key = search_key(typed)
    texts = {text for _, column in names.items() for text in column.dropna().unique()}
    wanted = [text for text in texts if key in {search_key(each) for each in (text, *in_each_language(text)) if each}]
    return pd.Series(np.asarray(names.isin(wanted)).any(axis=1), names.index, bool)


def _loosely(site_id: str) -> str:
    """The Catalogue pads its feature numbers, and a CSV file puts an apostrophe before what looks like a formula."""
    return "".join(site_id.split()).casefold().removeprefix("'")
