"""A result folder's records as a sheet reads them. Each layer is read once, however many sheets there are."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd
import shapely

from hkqra_gis.core.grid import Bounds
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.places.sites import ranked_sites
from hkqra_gis.publish.judgements import Basis
from hkqra_gis.results import ID_FIELDS, SCOPES
from hkqra_gis.style.language import CHINESE, current_language, tr
from hkqra_gis.style.place_phrases import in_each_language
from hkqra_gis.tools.judged import judged_site, programme_of

Record = dict[Any, Any]
"""A row without its blanks, so that a blank and a column which an older folder lacks read alike."""


def records_of(frame: pd.DataFrame) -> list[Record]:
    return [{name: value for name, value in row.items() if pd.notna(value)} for row in frame.to_dict("records")]


def in_language(record: Mapping[Any, Any], column: str) -> str | None:
    names = in_each_language(record.get(column), record.get(f"{column}_zh"))
    return next(filter(None, reversed(names) if current_language() == CHINESE else names), None)


def is_route(facility: Record) -> bool:
    return str(facility.get("facility_class")).startswith("R")


class Records:
    def __init__(self, folder: ResultFolder) -> None:
        self.folder = folder
        self.summary = folder.summary
        self.settings = folder.summary["settings"]
        self.basis = Basis(folder.summary, folder.layer_names)
        self._layers: dict[str, pd.DataFrame] = {}

    def layer(self, name: str) -> pd.DataFrame:
        """Empty if the run did not make it."""
        if name not in self._layers:
            self._layers[name] = self.folder.layer(name) if name in self.folder.layer_names else pd.DataFrame()
        return self._layers[name]

    def where(self, name: str, column: str, value: object) -> list[Record]:
        layer = self.layer(name)
        return records_of(layer[layer[column] == value]) if len(layer) else []

    def within(self, name: str, bounds: Bounds) -> list[Record]:
        layer = self.layer(name)
        if "geometry" not in layer:
            return []
        return records_of(layer[shapely.intersects(shapely.box(*bounds), layer["geometry"].to_numpy())])

    def site(self, layer: str, site_id: str) -> Record:
        """Find a site's record. That of a catchment or slope comes with the judgements about it."""
        site = self.where(layer, ID_FIELDS.get(layer, "site_id"), site_id)[0]
        if layer not in SCOPES:
            return site
        return judged_site(layer, site, self.layer, self.programme, self.basis)

    @cached_property
    def programme(self) -> pd.DataFrame | None:
        """The table `programme_sites`, if the run drew up a yearly programme."""
        return programme_of(self.folder)

    @cached_property
    def ranked(self) -> pd.DataFrame:
        return ranked_sites({name: self.layer(name) for name in SCOPES if name in self.folder.layer_names})

    @cached_property
    def threats(self) -> pd.DataFrame:
        columns = ["site_id", "kind", "facility_id", "place_name", "place_name_zh"]
        table = self.folder.text_table("threats", columns)
        return pd.DataFrame(columns=columns) if table is None else table

    def facility(self, facility_id: object) -> Record:
        """Whatever the layers hold on it. They have no building that slopes alone threaten."""
        found = (row for name in ("facilities", "roads") for row in self.where(name, "facility_id", facility_id))
        return next(found, {"facility_id": facility_id})

    def facility_name(self, facility: Record) -> str:
        if name := in_language(facility, "name"):
            return name
        facility_id = facility["facility_id"]
        name = (tr("Route {0}") if is_route(facility) else tr("Building {0}")).format(facility_id)
        places = records_of(self.threats[self.threats["facility_id"] == facility_id].head(1))
        place = in_language(places[0], "place_name") if places else None
        if place and current_language() != CHINESE and in_each_language(place)[0] is None and "place" in facility:
            return f"{name}, {facility['place']}"
        return f"{place} ({facility_id})" if place else name
