"""The tables of a result folder that a search needs, each read when it is first asked for."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import pandas as pd

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.places.ground import RunArea, debris_reach, run_area
from hkqra_gis.places.sites import ranked_sites
from hkqra_gis.results import ID_FIELDS, SCOPES
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.style.place_phrases import in_each_language
from hkqra_gis.style.spellings import road_of, search_key

_FACILITY_FIELDS = ("toe_facility_id", "crest_facility_id")
_OF_FACILITY = (
    *("facility_id", "name", "name_zh", "facility_class", "district"),
    *("easting_m", "northing_m", "pll_outside_catchments", "geometry"),
)


def loose_id(site_id: str) -> str:
    """The Catalogue pads its feature numbers, and a CSV file puts an apostrophe before what looks like a formula."""
    return "".join(site_id.split()).casefold().removeprefix("'")


class Names:
    """The rows of a table by the key of each name, of its English or Chinese half, and of the road it is part of."""

    def __init__(self, table: pd.DataFrame, column: str) -> None:
        self.table = table
        self.column = column
        self._rows: dict[str, list[np.ndarray]] = defaultdict(list)
        self.spelt: dict[str, str] = {}
        """How each key is first written."""
        for _, texts in table.filter([column, f"{column}_zh"]).reset_index(drop=True).items():
            for text, rows in texts.groupby(texts, sort=False).indices.items():
                halves = [half for half in (*in_each_language(str(text)), str(text)) if half]
                for name in (*halves, *filter(None, map(road_of, halves))):
                    self._rows[search_key(name)].append(np.asarray(rows))
                    self.spelt.setdefault(search_key(name), name)

    def rows(self, key: str) -> pd.DataFrame:
        return self.table.iloc[np.unique(np.concatenate(self._rows.get(key, [np.empty(0, int)])))]


class Run:
    def __init__(self, folder: ResultFolder) -> None:
        self.folder = folder
        self.lists = {name: folder.sites(name) for name in ID_FIELDS}
        self._layers: dict[str, pd.DataFrame] = {}
        self._names: dict[str, Names] = {}

    def layer(self, name: str) -> pd.DataFrame:
        """Read a layer with its shapes. It is empty if the run did not make it."""
        if name not in self._layers:
            is_made = name in self.folder.layer_names
            self._layers[name] = pd.DataFrame(self.folder.layer(name) if is_made else None)
        return self._layers[name]

    def names(self, table: str) -> Names:
        if table not in self._names:
            column = {"threats": "place_name", "districts": "district"}.get(table, "name")
            if table in ("threats", "facilities"):
                self._names[table] = Names(getattr(self, table), column)
            else:
                self._names[table] = Names(self.lists[table] if table in self.lists else self.layer(table), column)
        return self._names[table]

    @cached_property
    def ids(self) -> dict[str, None]:
        """Every id, in the order of the lists."""
        columns = [sites[ID_FIELDS[name]] for name, sites in self.lists.items()]
        columns += [self.lists["slopes"][name] for name in _FACILITY_FIELDS if name in self.lists["slopes"]]
        columns.append(self.threats["facility_id"])
        for name, id_field in (("assessment_units", "unit_id"), ("slope_threats", "facility_id")):
            if name in self.folder.layer_names:
                columns.append(self.folder.attributes(name, (id_field,))[id_field])
        return dict.fromkeys(each for column in columns for each in column.dropna().tolist())

    @cached_property
    def loose_ids(self) -> dict[str, list[str]]:
        alike = defaultdict(list)
        for each in self.ids:
            alike[loose_id(each)].append(each)
        return dict(alike)

    @cached_property
    def sites(self) -> pd.DataFrame:
        return ranked_sites({name: self.lists[name] for name in SCOPES if name in self.folder.layer_names})

    @cached_property
    def threats(self) -> pd.DataFrame:
        """A folder from before threats.csv has the same in `exposures` and `slopes`."""
        if (table := self.folder.text_table("threats", ("site_id", "kind", "facility_id", "pll"))) is None:
            table = self.folder.attributes("exposures") if "exposures" in self.folder.layer_names else pd.DataFrame()
            table = table.rename(columns={"catchment_id": "site_id", "name": "place_name"})
            parts = [table.assign(kind=SITE_KINDS["catchments"])]
            for side in ("toe", "crest"):
                names = {"slope_id": "site_id", f"{side}_facility_id": "facility_id", f"pll_{side}": "pll"}
                slopes = self.lists["slopes"].reindex(columns=list(names)).rename(columns=names)
                parts.append(slopes.dropna().assign(kind=SITE_KINDS["slopes"]))
            table = pd.concat([each for each in parts if len(each)] or parts[:1], ignore_index=True)
        table = table.reindex(columns=["site_id", "kind", "facility_id", "place_name", "place_name_zh", "pll"])
        return table.astype("str").assign(pll=pd.to_numeric(table["pll"], errors="coerce"))

    @cached_property
    def facilities(self) -> pd.DataFrame:
        """Each threatened building and route, by its id, in falling order of its `pll` from all sites."""
        parts = [self.layer(name).filter(_OF_FACILITY) for name in ("facilities", "slope_facilities", "roads")]
        known = pd.concat([each for each in parts if len(each)] or parts[:1]).reindex(columns=_OF_FACILITY)
        known = known.drop_duplicates("facility_id").set_index("facility_id")
        outside = known["pll_outside_catchments"].astype(float).fillna(0.0)
        known = known.assign(
            geometry=known["geometry"].astype(object).where(known["geometry"].notna(), None),
            is_route=known["facility_class"].astype("str").str.startswith("R"),
            pll_outside_catchments=outside,
            pll=outside + self.threats.groupby("facility_id")["pll"].sum().reindex(known.index, fill_value=0.0),
        )
        return known.sort_values(["pll", "facility_id"], ascending=[False, True])

    @cached_property
    def area(self) -> RunArea | None:
        settings = self.folder.summary["settings"]
        districts = self.layer("districts") if settings.get("district") else pd.DataFrame()
        return run_area(settings, districts, self.lists.values())

    @cached_property
    def reach(self) -> pd.DataFrame:
        return debris_reach(self.lists["catchments"], [self.layer("proximity_zones"), self.layer("exposures")])
