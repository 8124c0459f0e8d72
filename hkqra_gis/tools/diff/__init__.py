"""What changed between two runs."""

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.results import ID_FIELDS
from hkqra_gis.tools.diff.paired import PairedRuns
from hkqra_gis.tools.diff.programme import programme_changes
from hkqra_gis.tools.diff.sites import site_changes
from hkqra_gis.tools.diff.summaries import setup_changes, total_changes


def differences(old: ResultFolder, new: ResultFolder, top: int | None) -> list[str]:
    """Write the comparison as lines of text. `top` limits each list of sites."""
    lines = [
        f"{word}: {folder.path} (run {folder.summary['created']})" for word, folder in (("Old", old), ("New", new))
    ]
    runs = PairedRuns(old, new)
    setup = setup_changes(old.summary, new.summary) or ["", "The inputs, settings and software are the same."]
    results = total_changes(old.summary, new.summary) + programme_changes(runs, top)
    for name in ID_FIELDS:
        results += site_changes(runs, name, top)
    return lines + setup + (results or ["", "No differences in the results: the same sites, ranks and totals."])
