"""Which sites get a sheet, and the contents of a bound set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.publish.naming import place_of
from hkqra_gis.publish.programme_judgements import FIRST_CALENDAR_YEAR
from hkqra_gis.results import ID_FIELDS, SCOPES
from hkqra_gis.spec.places import LAYER_OF_KIND, SITE_KINDS
from hkqra_gis.style import words
from hkqra_gis.style.language import tr
from hkqra_gis.tools.finding import Found, Run, find
from hkqra_gis.tools.finding.names import proposed_named
from hkqra_gis.tools.sheet.content import Table
from hkqra_gis.tools.sheet.records import Records, records_of

USUAL_SET = 50
"""The most sheets in a set, unless --top asks for more. A district may have thousands of sites."""
_NOT_SAFE = "That does not show that the place is safe."


@dataclass(frozen=True)
class Choice:
    title: str
    sites: list[tuple[str, str]]
    """The layer and the id of each."""
    listed: pd.DataFrame | None = None
    """For a set, every row of ranked_sites.csv that it was taken from."""
    is_by_risk: bool = True
    """Whether a set is in the order of risk, and not that of the programme or of a list of ids."""
    found: Found | None = None
    """The place that a set is of."""

    @property
    def is_set(self) -> bool:
        return self.listed is not None

    @property
    def left_out(self) -> int:
        return 0 if self.listed is None else len(self.listed) - len(self.sites)


def choose(records: Records, typed: Sequence[str], top: int | None, year: int | None) -> Choice:
    """Choose the sites of a year of the programme, or those that were typed, or else the `top` worst."""
    if year is not None:
        if typed:
            raise InputError(f"Give --year or an id ({first_few(list(typed))}), not both.")
        return _year(records, year, top)
    if len(typed) > 1:
        return _several(records, typed, top)
    if typed:
        return _one(records, typed[0], top)
    if top is None:
        raise InputError("Say which sheets to make: give a site's id or a district's name, --year, or --top 10.")
    return _set_of(records, tr("All sites"), records.ranked, top)


def _year(records: Records, year: int, top: int | None) -> Choice:
    listed = records.programme
    if listed is None:
        raise InputError(
            f"{records.folder.path}: that run has no yearly programme. Add [programme] to its pipeline file."
        )
    if (sites := listed[listed["year"] == year]).empty:
        years = ", ".join(f"{each:.0f}" for each in listed["year"].unique()) or "none"
        raise InputError(f"{records.folder.path}: no site is planned for year {year}. The years with sites: {years}.")
    is_counted = year < FIRST_CALENDAR_YEAR
    title = tr("The list for year {year}", year=year) if is_counted else tr("The list for {0}").format(year)
    return _in_order(records, title, sites, top)


def _several(records: Records, typed: Sequence[str], top: int | None) -> Choice:
    """Bind all that each id or name stands for, in the order given, and each site once."""
    sites: list[tuple[str, str]] = []
    for each in typed:
        chosen = _one(records, each, len(records.ranked)).sites
        sites += [(SITE_KINDS.get(layer, layer), site_id) for layer, site_id in chosen]
    sites = list(dict.fromkeys(sites))
    known = set(zip(records.ranked["kind"], records.ranked["site_id"], strict=True))
    if unranked := [site[1] for site in sites if site not in known]:
        raise InputError(
            f"{records.folder.path}: only ranked sites can be bound. Ask for {first_few(unranked)} one at a time."
        )
    return _in_order(records, tr("Chosen sites"), pd.DataFrame(sites, columns=["kind", "site_id"]), top)


def _in_order(records: Records, title: str, sites: pd.DataFrame, top: int | None) -> Choice:
    """Make a set of `sites` as they stand. It is whole unless `top` is given."""
    listed = sites[["kind", "site_id"]].merge(records.ranked, on=["kind", "site_id"])
    return replace(_set_of(records, title, listed, top or len(listed)), is_by_risk=False)


def _study_area(records: Records, typed: str, top: int | None) -> Choice | None:
    if (listed := records.programme) is None:
        return None
    members = listed[listed["study_area_id"].astype("str").str.casefold() == typed.strip().casefold()]
    if members.empty:
        return None
    return _in_order(records, tr("Study area {0}").format(members["study_area_id"].iloc[0]), members, top)


def _one(records: Records, typed: str, top: int | None) -> Choice:
    is_site = any(records.where(name, ID_FIELDS[name], typed) for name in SCOPES)
    if not is_site and (area := _study_area(records, typed, top)):
        return area
    run = Run(records.folder)
    if proposed := proposed_named(run, typed):
        # A catchment or slope of the same id gets its sheet too.
        alike = [(name, typed) for name in SCOPES if records.where(name, ID_FIELDS[name], typed)]
        return Choice(typed, [*alike, *(("proposed_sites", each) for each in proposed)])
    found = find(run, typed)
    if found.sites is not None:
        if found.sites.empty and found.notes:
            raise InputError(f"{' '.join(found.notes)} There is no sheet for {found.place}. {_NOT_SAFE}")
        return replace(_set_of(records, str(found.place), found.sites, top), found=found)
    site_id = str(found.record_id)
    layers = [name for name in SCOPES if found.layer in (None, name) and records.where(name, ID_FIELDS[name], site_id)]
    if layers:
        return Choice(site_id, [(layer, site_id) for layer in layers])
    members = [site["catchment_id"] for site in records.where("catchments", "unit_id", site_id)]
    ranked = records.ranked[records.ranked["kind"] == SITE_KINDS["catchments"]]
    return _set_of(records, site_id, ranked[ranked["site_id"].isin(members)], top)


def _set_of(records: Records, title: str, sites: pd.DataFrame, top: int | None) -> Choice:
    if sites.empty:
        raise InputError(f"{records.folder.path}: there is no ranked site to make a sheet of ({title}). {_NOT_SAFE}")
    taken = sites.head(top or USUAL_SET)
    return Choice(title, list(zip(taken["kind"].map(LAYER_OF_KIND), taken["site_id"], strict=True)), sites)


def contents(choice: Choice) -> tuple[str, Table]:
    """A set's totals, and a row for each of its sheets."""
    assert choice.listed is not None
    taken = choice.listed.head(len(choice.sites))
    if not choice.is_by_risk:
        return _ordered_contents(taken, len(choice.listed))
    is_here = "pll_here" in taken
    rows = [
        (
            *(str(number), site["map_label"], site["site_id"], place_of(site)),
            *(words.label(site.get("verdict"), "verdict"), words.figure(site["pll_here" if is_here else "pll"])),
        )
        for number, site in enumerate(records_of(taken), 1)
    ]
    deaths = tr("Deaths a year here") if is_here else tr("Deaths a year")
    headings = (tr("Sheet"), tr("On the map"), tr("Site"), tr("Where"), tr("Screened as"), deaths)
    return " ".join(totals(choice)), Table(headings, rows, (0.06, 0.1, 0.18, 0.35, 0.16, 0.15), texts=5)


def totals(choice: Choice) -> list[str]:
    """Say what a set by risk covers, and give its place's one total, if it has one."""
    assert choice.listed is not None
    found, taken = choice.found, choice.listed.head(len(choice.sites))
    counts = {"n": words.whole(len(taken)), "all": words.whole(len(choice.listed))}
    notes = list(found.notes) if found else []
    if found and found.pll is None:
        return [*notes, tr("Sheets for {n} of {all} sites.", **counts)]
    if found and "pll_here" in taken:
        return [
            *notes,
            tr("In all, {0} deaths a year fall on this place.").format(words.figure(found.pll)),
            *(tr("{0}: {1}.").format(name, words.figure(pll)) for name, pll in found.parts.items()),
            *found.caveats(),
            tr(
                "Sheets for the {n} of its {all} sites that bring it most: {part} deaths a year.",
                part=words.figure(taken["pll_here"].sum()),
                **counts,
            ),
        ]
    held = tr(
        "Sheets for the worst {n} of {all} sites. They hold {part} of the {whole} deaths a year from all of them.",
        part=words.figure(taken["pll"].sum()),
        whole=words.figure(choice.listed["pll"].sum()),
        **counts,
    )
    return [*notes, held]


def _ordered_contents(taken: pd.DataFrame, count: int) -> tuple[str, Table]:
    """Give the contents of a set that follows the programme or a list of ids."""
    totals = tr(
        "Sheets for {n} of {all} sites. By the tables, they hold {part} deaths a year.",
        n=words.whole(len(taken)),
        all=words.whole(count),
        part=words.figure(taken["pll"].sum()),
    )
    rows = [
        (
            *(str(number), site["site_id"], place_of(site), site.get("study_area_id", "")),
            *(words.whole(site.get("priority")), words.figure(site["pll"])),
        )
        for number, site in enumerate(records_of(taken), 1)
    ]
    headings = (tr("Sheet"), tr("Site"), tr("Where"), tr("Study area"), tr("Priority"), tr("Deaths a year"))
    return totals, Table(headings, rows, (0.06, 0.18, 0.36, 0.2, 0.08, 0.12), texts=4)
