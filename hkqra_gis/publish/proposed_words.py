"""What the report's card and the sheet both say of a proposed site."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from hkqra_gis.spec.proposed import UNRATED_SLOPE, UNSEEN_HILLSIDE
from hkqra_gis.style import words
from hkqra_gis.style.colours import NO_RISK_COLOUR, NOT_ASSESSED_COLOUR, RISK_CLASSES
from hkqra_gis.style.language import tr

_Site = Mapping[Any, Any]


def finding(site: _Site) -> str:
    risk = site.get("individual_risk")
    if pd.isna(risk):
        return tr("Its risk is unknown, which is not the same as none")
    if not risk:
        return tr("No risk found in the part assessed") if site["not_assessed_m2"] else tr("No risk found")
    return tr("A resident’s yearly chance of death: up to {chance}", chance=words.one_in(risk))


def verdict(site: _Site) -> str:
    if pd.notna(site.get("individual_verdict")):
        return words.label(site["individual_verdict"], "individual_verdict")
    return tr("Not assessed") if pd.isna(site.get("individual_risk")) else tr("Partly assessed")


def areas(site: _Site) -> list[tuple[str, str, str]]:
    """Each part of the site, with its square metres and its share."""
    within_m2 = 0.0 if pd.isna(site.get("within_limit_m2")) else site["within_limit_m2"]
    above_m2 = max(round(site["area_m2"] - within_m2 - site["not_assessed_m2"], 3), 0.0)
    parts = [(tr("Within the limit"), within_m2), (tr("Above the limit"), above_m2)]
    parts = [] if pd.isna(site.get("individual_risk")) else parts
    parts += [(tr("Not assessed"), site["not_assessed_m2"])] if site["not_assessed_m2"] else []
    return [(name, words.whole(area_m2), words.percent(area_m2 / site["area_m2"])) for name, area_m2 in parts]


def why_not_assessed(site: _Site) -> str:
    if pd.isna(site.get("not_assessed")):
        return ""
    if site["not_assessed"] == UNRATED_SLOPE:
        return tr("The part not assessed is beside a man-made slope whose risk is unknown.")
    if site["not_assessed"] == UNSEEN_HILLSIDE:
        return tr("The part not assessed is below a hillside that runs off the edge of the elevation model.")
    return tr("The part not assessed is beyond the elevation model or the area run, or in the sea.")


def no_threat(site: _Site) -> str:
    """Say why a site has no threat listed."""
    is_assessed = pd.notna(site.get("individual_risk"))
    return tr("No catchment or slope was found to reach it.") if is_assessed else tr("Not assessed")


def next_step(site: _Site) -> str:
    if pd.isna(site.get("individual_verdict")):
        return tr("Supply what is missing, and run the screening again.")
    if site["individual_verdict"] == "within_limits":
        return tr(
            "The screening finds it within the limit. That does not replace the studies that a new building needs."
        )
    if site["within_limit_m2"]:
        return tr("Keep buildings to the part within the limit, or have the hazard studied and mitigated first.")
    return tr("No part is shown to be within the limit. Have the hazard studied and mitigated before building.")


def on_site() -> list[str]:
    """List what to check on the ground."""
    return [
        tr("Fresh scars, tension cracks, seepage and loose boulders on the steep ground."),
        tr("Stream courses and hollows that lead on to the site."),
        tr("The state of the slopes and walls above and below it."),
        tr("Where the buildings, and the ways in and out, would stand."),
    ]


def assumptions(summary: Mapping[str, Any]) -> list[str]:
    presence = summary["settings"]["criteria"]["presence"]
    said = [
        tr(
            "The risk is that of someone on the ground floor of a small brick or concrete house, {share} of the time.",
            share=words.percent(presence),
        ),
        tr("The ground is taken as it is today. Site formation would change the risk."),
        tr("Boulder falls and extreme rain are left out."),
    ]
    return said if "slopes" in summary else [*said, tr("Man-made slopes were not assessed.")]


def key(used: Collection[str]) -> list[tuple[str, str]]:
    """The colours that a site's map uses, with the yearly chance of death that each stands for."""
    classes = [(each.colour, each.label) for each in RISK_CLASSES[-2:0:-1]]
    entries = [
        (RISK_CLASSES[-1].colour, "≥ 10⁻²"),
        *((colour, text.replace(" to ", " – ")) for colour, text in classes),
        (RISK_CLASSES[0].colour, "< 10⁻⁶"),
        (NO_RISK_COLOUR, tr("No risk found")),
        (NOT_ASSESSED_COLOUR, tr("Not assessed")),
    ]
    return [entry for entry in entries if entry[0] in used]
