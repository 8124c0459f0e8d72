"""What a sheet says, apart from where it stands on the page; and the parts that catchments and slopes share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hkqra_gis.publish.judgements import said
from hkqra_gis.publish.naming import place_of
from hkqra_gis.results import ID_FIELDS, MAP_LABELS
from hkqra_gis.spec.corrections import OWN
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.style import words
from hkqra_gis.style.colours import NOT_ASSESSED_COLOUR, VERDICT_COLOURS
from hkqra_gis.style.language import CHINESE, current_language, tr
from hkqra_gis.tools.sheet.drawing import Picture
from hkqra_gis.tools.sheet.records import Record, Records

MOST_ROWS = 6


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    widths: Sequence[float]
    """Shares of the whole width."""
    texts: int = 1
    """So many columns are set to the left. The rest are figures."""


@dataclass(frozen=True)
class Checklist:
    items: Sequence[str | None]


@dataclass(frozen=True)
class Block:
    heading: str
    parts: Sequence[str | Table | Checklist | None]


@dataclass(frozen=True)
class Heading:
    title: str
    place: str
    about: str
    finding: str
    verdict: str
    colour: str


@dataclass(frozen=True)
class Sheet:
    heading: Heading
    plan: Callable[[Picture], None]
    section: Callable[[Picture], None]
    left: Sequence[Block]
    right: Sequence[Block]


def sentences(*parts: str | None) -> str:
    return ("" if current_language() == CHINESE else " ").join(filter(None, parts))


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def closed_roads(site: Record) -> list[Block]:
    """Say whom the site would cut off, if it closes a road."""
    if "road_closed" not in site:
        return []
    name = site["road_closed_zh" if current_language() == CHINESE else "road_closed"]
    return [Block(tr("Roads that it closes"), [sentences(tr("Worst: {road}.", road=name), *said(site, "access"))])]


def in_programme(site: Record) -> list[Block]:
    """Give the site's priority, year and reason, and what to check first."""
    reason = site.get("reason_zh" if current_language() == CHINESE else "reason")
    standing, checks = sentences(*said(site, "progress"), reason), said(site, "check_first")
    return [
        *([Block(tr("Its priority"), [standing])] if standing else []),
        *([Block(tr("What to check first"), [Checklist(checks)])] if checks else []),
    ]


def own_columns(site: Record) -> list[Block]:
    """List what a reviewer wrote of the site, as far as there is room."""
    rows = [(name.removeprefix(OWN), " ".join(text.split())) for name, text in site.items() if name.startswith(OWN)]
    if len(rows) > MOST_ROWS:
        rows[MOST_ROWS - 1 :] = [(tr("{0} more").format(len(rows) - MOST_ROWS + 1), "")]
    table = Table((tr("Column"), tr("Value")), rows, (0.3, 0.7), texts=2)
    return [Block(tr("The reviewer’s columns"), [table])] if rows else []


def map_label(layer: str, site: Record) -> str:
    return f"{MAP_LABELS[layer]}{site['rank']:.0f}" if "rank" in site else ""


def position_of(site: Record) -> list[str]:
    parts = [f"{site['easting_m']:.0f} E, {site['northing_m']:.0f} N"] if "easting_m" in site else []
    return parts + ([tr("sheet {0}").format(site["map_sheet"])] if "map_sheet" in site else [])


def site_heading(records: Records, layer: str, site: Record, kind: str) -> Heading:
    site_id = site[ID_FIELDS[layer]]
    title = " · ".join(filter(None, [map_label(layer, site), site_id, site.get("name")]))
    place = sentence_case(place_of(site))
    about = [words.label(SITE_KINDS[layer], "kind"), kind, *(each for each in position_of(site) if each not in place)]
    if "pll" not in site:
        finding = tr("Its risk is unknown, and in no total.")
        return Heading(title, place, " · ".join(about), finding, tr("Not assessed"), NOT_ASSESSED_COLOUR)
    ranked = records.ranked
    rank = ranked.loc[(ranked["site_id"] == site_id) & (ranked["kind"] == SITE_KINDS[layer]), "rank"].iloc[0]
    about.append(tr("rank {rank} of {all} sites", rank=words.whole(rank), all=words.whole(len(ranked))))
    finding = tr("No risk found")
    if site["pll"] > 0:
        finding = tr("By the tables, {toll} (PLL {pll})", toll=words.toll(site["pll"]), pll=words.figure(site["pll"]))
    verdict = words.label(site.get("verdict"), "verdict")
    if site.get("unit"):
        verdict = tr("Its unit is screened as: {verdict}", verdict=verdict)
    else:
        verdict = tr("Screened as: {verdict}", verdict=verdict)
    colour = VERDICT_COLOURS.get(site.get("verdict", ""), NOT_ASSESSED_COLOUR)
    return Heading(title, place, " · ".join(about), finding, verdict, colour)


def next_step(site: Record) -> Block:
    return Block(tr("The next step"), [sentences(*said(site, "next_step")), sentences(*said(site, "works"))])


def on_site(site: Record) -> Block:
    return Block(tr("What to check on site"), [Checklist(said(site, "on_site"))])
