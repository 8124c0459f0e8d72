"""The pipeline file that `hkqra init` writes."""

import os
import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import shapely

from hkqra_gis.core.errors import first_few
from hkqra_gis.ingest import crs as systems
from hkqra_gis.ingest.confirm_marks import CONFIRM_MARK
from hkqra_gis.ingest.formats.records import as_text
from hkqra_gis.ingest.vector import osm, schemas
from hkqra_gis.ingest.vector.strays import in_sql, sample_label
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.spec.pipeline_file import INPUT_SPECS, InputSources
from hkqra_gis.spec.runout import GEOLOGY
from hkqra_gis.tools.init.inspection import Candidate, as_one_layer, inspect_folder, series_of
from hkqra_gis.tools.init.roles import CONFIDENT, Guess, column_of, guess_roles

# OpenStreetMap's classes, and then the Lands Department's street types.
_ROAD_CLASSES = {"motorway": "R5", "trunk": "R5", "primary": "R4", "secondary": "R3", "tertiary": "R2"}
_ROAD_CLASSES |= dict.fromkeys(("rail", "transit", "light_rail", "subway", "tram"), "R6")
_ROAD_CLASSES |= {"highway": "R5", "expressway": "R5", "main road": "R4", "secondary road": "R3"}
_DRIVABLE = [name for name, ours in _ROAD_CLASSES.items() if ours != "R6"]
_DRIVABLE += [
    "minor",
    "service",
    "track",
    "unclassified",
    "residential",
    "living_street",
    "restricted access",
    "tunnel",
]
_CLASS_MEANINGS = (
    "Report 191, Table C3: R1 bus depot, R2 bus route, R3 route to a vulnerable area, R4 pink route, R5 red route, "
    "R6 railway or tramway."
)
_LIDAR_CELL_M = 2
_USUAL_CELL_M = 5
_Rivals = list[tuple[Guess, Candidate]]


def draft_pipeline(folder: Path, written_in: Path) -> tuple[str, dict[str, str]]:
    """Describe the data in `folder`: a pipeline file to lie in `written_in`, and the file taken for each input."""
    by_role: dict[str | None, _Rivals] = {}
    for guess, candidate in guess_roles(inspect_folder(folder)):
        by_role.setdefault(guess.role, []).append((guess, candidate))
    unused = by_role.pop(None, [])
    rivals = {role: _best_first(role, found) for role, found in by_role.items() if role}
    # One file of roads may serve as both, each through its own `where`.
    for role, other in (("routes", "road_network"), ("road_network", "routes")):
        if role not in rivals and other in rivals:
            guess, candidate = rivals[other][0]
            rivals[role] = [(guess if role == "routes" else Guess(role), candidate)]
    writer = _Writer(written_in)
    best = {role: found[0][1] for role, found in rivals.items()}
    writer.add_area(best)
    for role in InputSources.model_fields:
        if role in best:
            writer.add_input(role, rivals[role], best)
    writer.add_settings(best)
    writer.add_unused(unused)
    return "\n".join(writer.lines) + "\n", writer.chosen


def _best_first(role: str, rivals: _Rivals) -> _Rivals:
    """With the sheets of the best taken as one."""
    (guess, first), *others = sorted(rivals, key=lambda rival: (-min(rival[0].score, CONFIDENT), -rival[1].size))
    series = series_of(first, [candidate for _, candidate in others])
    if len(series) > 1 and role in INPUT_SPECS and (whole := as_one_layer(series, INPUT_SPECS[role])):
        return [(guess, whole), *(other for other in others if not any(other[1] is each for each in series))]
    return [(guess, first), *others]


def _quoted(text: object) -> str:
    if '"' in str(text) and "'" not in str(text) and str(text).isprintable():
        return f"'{text}'"
    # A pipeline file takes a backslash in a path as it stands, unless it begins an escape of this form.
    return '"' + re.sub(r'["\\\x00-\x1f\x7f]', lambda match: f"\\u{ord(match[0]):04x}", str(text)) + '"'


def _inline(pairs: Mapping[str, str]) -> str:
    keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _quoted(key) for key in pairs)
    return "{ " + ", ".join(f"{key} = {_quoted(value)}" for key, value in zip(keys, pairs.values(), strict=True)) + " }"


def _listed(values: Iterable[str]) -> str:
    return ", ".join(map(repr, values))


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


class _Writer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.chosen: dict[str, str] = {}
        self.lines = [
            "# Written by `hkqra init`. Settle each point that is marked for you and delete its mark,",
            "# then try `hkqra check` on this file. Paths are relative to it.",
        ]

    def comment(self, text: str) -> None:
        self.lines += [f"# {line}" for line in textwrap.wrap(_printable(text), 116)]

    def add_mark(self, text: str) -> None:
        self.lines.append(CONFIRM_MARK + _printable(text))

    def path(self, candidate: Candidate) -> str:
        near = candidate.path.is_relative_to(self.folder.parent if len(self.folder.parts) > 2 else self.folder)
        return Path(os.path.relpath(candidate.path, self.folder) if near else candidate.path).as_posix()

    def label(self, candidate: Candidate) -> str:
        return self.path(candidate) + (f", layer {candidate.layer}" if candidate.layer else "")

    def add_area(self, best: dict[str, Candidate]) -> None:
        """Top-level keys must come before the first section."""
        bounds = next((best[role].bounds for role in ("dem", "slopes", "catchments") if role in best), None)
        if bounds is None or systems.in_degree_range(bounds):
            bounds = systems.HK_GRID_BOUNDS
        self.lines += [
            "",
            "# To run a part, take the # from one of these and edit it, or give `hkqra run` --extent or --district.",
            f"# extent = [{', '.join(f'{side:.0f}' for side in bounds)}]  # West, south, east and north.",
            '# district = "NAME"  # It needs the input `districts`.',
        ]

    def add_input(self, role: str, rivals: _Rivals, best: dict[str, Candidate]) -> None:
        guess, candidate = rivals[0]
        others = [other for _, other in rivals[1:]]
        self.lines.append("")
        optional = _why_commented_out(role, guess.score, best)
        if optional:
            self.comment(optional)
        start = len(self.lines)
        self.lines += [f"[inputs.{role}]", f"path = {_quoted(self.path(candidate))}"]
        if candidate.layer:
            self.lines.append(f"layer = {_quoted(candidate.layer)}")
        if not optional:
            self.chosen[role] = self.label(candidate)
            self._add_doubts(role, rivals)
        self._add_crs(role, candidate, quiet=bool(optional))
        if describe := getattr(self, f"_add_{role}", None):
            describe(candidate)
        if optional:
            self.lines[start:] = [line if line.startswith("#") else f"# {line}" for line in self.lines[start:]]
        if others:
            self.comment(f"Also found: {', '.join(map(self.label, others))}.")

    def _add_doubts(self, role: str, rivals: _Rivals) -> None:
        (guess, candidate), *others = rivals
        label = self.label(candidate)
        series = series_of(candidate, [other for _, other in others])
        tied = [other for its, other in others if its.score >= CONFIDENT and other.size > candidate.size / 10]
        if candidate.sheets > 1:
            self.comment(f"Its {candidate.sheets} files are read as the sheets of one layer.")
        if guess.score < CONFIDENT:
            self.add_mark(f"{role}: nothing but its form says that {label} is this input.")
        elif guess.remark:
            self.add_mark(f"{role}: {label} could as well be the input {guess.remark}.")
        if len(series) > 1:
            other = self.label(series[1])
            self.add_mark(f"{role}: if {other} is another sheet of it, put the sheets in one folder and give that.")
        elif tied:
            self.add_mark(f"{role}: {self.label(tied[0])} could be this input too; the larger was taken.")

    def _add_crs(self, role: str, candidate: Candidate, quiet: bool) -> None:
        if candidate.bounds is None or candidate.crs is not None:
            return
        place = systems.describe_bounds(candidate.bounds)
        if systems.overlap(candidate.bounds, systems.HK_GRID_BOUNDS):
            self.lines.append(f'crs = "{systems.HK_GRID}"  # Not stated, but the coordinates are on the HK1980 Grid.')
            return
        in_degrees = systems.in_degree_range(candidate.bounds)
        if not quiet:
            self.add_mark(f"{role}: it states no CRS, and covers {place}.")
        self.lines.append(f'crs = "{systems.WGS84}"' if in_degrees else '# crs = "EPSG:..."')

    def _add_dem(self, candidate: Candidate) -> None:
        heights = candidate.values[np.isfinite(candidate.values)]
        levels, counts = np.unique(heights[heights <= 3], return_counts=True)
        if len(levels) and counts.max() > 0.02 * len(heights):
            level = f"{levels[counts.argmax()]:.7g}"
            self.add_mark(f"dem: the sea level. Many cells are at {level} m, which is taken as the sea.")
            self.lines.append(f"sea_level = {level}")
        else:
            self.lines.append("# sea_level = 0  # No level sea was seen. Set this if the sea has heights.")
        if (
            candidate.bounds
            and systems.overlap(candidate.bounds, systems.HK_GRID_BOUNDS)
            and heights.max(initial=0) > 1100
        ):
            self.add_mark(
                "dem: it rises above any hill in Hong Kong. If the file does not say so, are its heights in feet?"
            )
            self.lines.append('# height_unit = "ft"')
        if 0 < candidate.cell_m < _LIDAR_CELL_M:
            self.lines.append(
                f"cell_size = {_USUAL_CELL_M}  # Its own {candidate.cell_m:g} m is finer than screening needs."
            )

    def _add_trails(self, candidate: Candidate) -> None:
        if candidate.kind == "polygon":
            self.comment("These are outlines. Each gives a trail from its top on the DEM to its toe.")

    def _add_crowns(self, candidate: Candidate) -> None:
        if candidate.kind == "polygon":
            self.comment("These are outlines. Each gives a crown at its top on the DEM and, with no `trails`, a trail.")
        if label := sample_label(candidate.table):
            self.add_mark(f"crowns: does the column {label[0]} mark places with no landslide? Those are left out.")
            self.lines.append(f"where = {_quoted(label[1])}")
        if column_of(candidate, "SLIDE_TYPE"):
            self.comment("The ENTLI's columns are recognised: SLIDE_TYPE gives the age.")
        elif not column_of(candidate, "age"):
            self.comment("No column gives the age, so all count as recent.")

    def _add_buildings(self, candidate: Candidate) -> None:
        fields = {}
        if not column_of(candidate, "facility_id", *schemas.BUILDING_IDS):
            fields["facility_id"] = _id_column(candidate)
        if column_of(candidate, *schemas.BUILDING_TOPS) and column_of(candidate, *schemas.BUILDING_BASES):
            self.comment("The Lands Department's columns are recognised: the height is the top less the base.")
        elif osm.is_osm(candidate.table) and column_of(candidate, "building:levels", "height"):
            self.comment("OpenStreetMap's tags are recognised: building:levels and height are read.")
        elif not column_of(candidate, "facility_class", "storeys", "height_m", "NUMABOVEGROUNDSTOREYS"):
            fields["height_m"] = column_of(candidate, "render_height", "height", "building_height", "bldg_height")
            fields["storeys"] = column_of(candidate, "building:levels", "levels", "floors", "num_floors", "stories")
            if not fields["height_m"] and not fields["storeys"]:
                columns = first_few(candidate.table.columns, 12)
                self.add_mark(f"buildings: which column has the storeys or height? It has {columns}.")
                self.comment('Add storeys = "COLUMN" or height_m = "COLUMN" to `fields`; without, all count as houses.')
        if mapped := {ours: theirs for ours, theirs in fields.items() if theirs}:
            self.lines.append(f"fields = {_inline(mapped)}")
        if osm.is_osm(candidate.table) and "building" in candidate.table:
            self.lines.append("where = \"building <> 'no'\"")

    def _add_routes(self, candidate: Candidate) -> None:
        held = {name: as_text(candidate.table[name]).dropna() for name in candidate.table.columns}
        for name, values in held.items():
            if len(values) and values.str.upper().isin(ROUTE_CLASSES).mean() > 0.5:
                if name != column_of(candidate, "facility_class"):
                    self.lines.append(f"fields = {_inline({'facility_class': name})}")
                return
        known = {name: values.str.lower().isin(list(_ROAD_CLASSES)).sum() for name, values in held.items()}
        column = max(known, key=lambda name: known[name], default=None)
        if column is None or not known[column]:
            self.add_mark("routes: the route classes. No column gives them, so every route is taken as a bus route.")
            self.comment(f"{_CLASS_MEANINGS} To class each route, add a column facility_class to the file.")
            self.lines.append('defaults = { facility_class = "R2" }')
            self._add_where(_at_ground_level(candidate))
            return
        present = set(held[column].str.lower())
        classes = {name: ours for name, ours in _ROAD_CLASSES.items() if name in present}
        self.add_mark(f"routes: the route classes. They are guessed from the column {column}.")
        self.comment(f"{_CLASS_MEANINGS} Left out: {first_few(sorted(present - set(classes)), 20) or 'none'}.")
        self.lines.append(f"fields = {_inline({'facility_class': column})}")
        self.lines.append(f"values.facility_class = {_inline(classes)}")
        self._add_where([f"{in_sql(column)} IN ({_listed(classes)})", *_at_ground_level(candidate)])

    def _add_road_network(self, candidate: Candidate) -> None:
        held = {name: as_text(candidate.table[name]).dropna() for name in candidate.table.columns}
        known = {name: values.str.lower().isin(_DRIVABLE).sum() for name, values in held.items()}
        column = max(known, key=lambda name: known[name], default=None)
        if column is not None and known[column] > len(candidate.table) / 4:
            present = sorted(set(held[column]))
            drivable = [name for name in present if name.lower().removesuffix("_link") in _DRIVABLE]
            self.comment(f"Not drivable, so left out: {first_few(sorted(set(present) - set(drivable)), 20) or 'none'}.")
            self.lines.append(f"where = {_quoted(f'{in_sql(column)} IN ({_listed(drivable)})')}")

    def _add_where(self, conditions: list[str]) -> None:
        if any(" IN (" not in condition or "NOT IN" in condition for condition in conditions):
            self.comment("Debris passes under bridges and over tunnels, so those are left out.")
        if conditions:
            self.lines.append(f"where = {_quoted(' AND '.join(conditions))}")

    def _add_slopes(self, candidate: Candidate) -> None:
        if not column_of(candidate, "standard", "SIFT_CLASS"):
            self.add_mark("slopes: no column gives each slope's standard, so all are taken as old, and cuts as soil.")
            kind = "" if column_of(candidate, "slope_type") else ', slope_type = "soil_cut"'
            self.lines.append(f'defaults = {{ standard = "old"{kind} }}')

    def _add_geology(self, candidate: Candidate) -> None:
        if candidate.kind == "raster":
            self.comment("With no attribute table or `values.rock`, 1 is granite, 2 volcanic and 3 sedimentary.")
        elif not column_of(candidate, "rock", *GEOLOGY.field("rock").aliases):
            columns = candidate.table.columns
            self.add_mark(f"geology: which column has the class of rock? It has {first_few(columns, 12)}.")
            self.lines.append(f"fields = {_inline({'rock': next(iter(columns), 'COLUMN')})}")

    def _add_corrections(self, candidate: Candidate) -> None:
        self.add_mark(f"corrections: {self.label(candidate)} is a copy of earlier results. Should its edits be used?")

    def _add_districts(self, candidate: Candidate) -> None:
        if not column_of(candidate, "district", "name", "name_en"):
            column = column_of(candidate, "ENAME", "DISTRICT_EN") or next(iter(candidate.table.columns), "COLUMN")
            self.add_mark(f"districts: is {column} the column with their names?")
            self.lines.append(f"fields = {_inline({'district': column})}")

    def add_settings(self, best: dict[str, Candidate]) -> None:
        if "rainfall" in best and "mean_annual_rain" not in self.chosen:
            self.lines += ["", "# [storm]", "# mean_annual_mm = 2400  # A number, or the path of a raster."]
        if "catchments" in self.chosen or "dem" in self.chosen:
            self.lines += ["", "[hillsides]", 'model = "best"  # low, best or high']
            if "crowns" in self.chosen and "dem" in best and (doubt := _why_no_update(best["crowns"], best["dem"])):
                self.comment(
                    f"The crowns {doubt}, and an update would lower the risk wherever they fall short. "
                    'With a full inventory of the whole area, use "half".'
                )
                self.lines.append('update = "none"')
            else:
                self.lines.append('update = "half"  # none, half, full or conservative')
        screens = "dem" in self.chosen and self.chosen.keys() & {"buildings", "routes", "proposed_sites"}
        if not (screens or "slopes" in self.chosen or self.chosen.keys() >= {"catchments", "exposures"}):
            self.lines.append("")
            self.add_mark("a run needs a dem with buildings or routes, catchments with exposures, or slopes. Add them.")

    def add_unused(self, unused: _Rivals) -> None:
        if unused:
            self.lines += ["", "# Not used:"]
        for guess, candidate in unused:
            self.comment(f"{self.label(candidate)}: {guess.remark}")


def _why_commented_out(role: str, score: int, best: dict[str, Candidate]) -> str:
    if role == "rainfall":
        also = "" if "mean_annual_rain" in best else " and from [storm] below"
        return f"To see what one storm would do, take the # from these lines{also}."
    if role == "storms":
        return (
            "To check past storms against `incidents`, take the # from these lines, and give the mean annual rain. "
            "To use one storm as `rainfall`, choose it with `where`."
        )
    if role == "road_network" and score < CONFIDENT:
        return "To see which roads close and who is cut off, take the # from these lines. It needs every drivable line."
    if role == "incidents" and "dem" not in best:
        return "The back-test against these incidents needs a dem."
    if role == "catchments" and "exposures" not in best and best[role].kind == "table":
        return "These catchments have no outlines, so they need the input `exposures`."
    if role == "natural_terrain" and score < CONFIDENT:
        return "If this is 1 on natural terrain, take the # from these lines."
    return ""


def _at_ground_level(candidate: Candidate) -> list[str]:
    forms = {"brunnel": "{} IS NULL", "ELEVATION": "coalesce({}, 0) = 0"}
    forms |= dict.fromkeys(("bridge", "tunnel"), "coalesce({}, 0) NOT IN (1, 'yes', 'T', 'viaduct')")
    if not column_of(candidate, "ROUTE_ID"):
        del forms["ELEVATION"]
    return [form.format(in_sql(column)) for name, form in forms.items() if (column := column_of(candidate, name))]


def _id_column(candidate: Candidate) -> str | None:
    for name in candidate.table.columns:
        values = candidate.table[name]
        is_row_number = name.lower() in ("fid", "objectid", "ogc_fid")
        if name.lower().endswith("id") and not is_row_number and values.notna().all() and values.is_unique:
            return name
    return None


def _why_no_update(crowns: Candidate, dem: Candidate) -> str:
    if dem.size * dem.cell_m**2 <= 100e6:
        return ""
    part, whole = crowns.bounds, dem.bounds
    if part and whole and systems.overlap(part, whole) and shapely.box(*part).area < shapely.box(*whole).area / 4:
        return "cover only a part of the DEM"
    return "" if column_of(crowns, "SLIDE_TYPE", "age") else "give no ages, so they may not be a full inventory"
