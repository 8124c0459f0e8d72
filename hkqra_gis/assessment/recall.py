"""Work on the DEM and on shapes that a rerun need not do again."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import pandas as pd

from hkqra_gis.assessment.context import Job
from hkqra_gis.core import cache

Frames = dict[str, pd.DataFrame]


def recalled(
    job: Job, name: str, settings: object, frames: Sequence[pd.DataFrame | None], work: Callable[[], Frames]
) -> Frames:
    """The result of `work`, which may depend only on the DEM, `settings` and `frames`. Its indexes are not kept."""
    # `hkqra check` takes no checksums.
    if not (job.settings.compute.cache and "dem" in job.inputs.contents):
        return work()
    entry = cache.entry_path(name, job.identity_of("dem"), settings, cache.digest_of(*frames))
    if (found := cache.load_frames(entry)) is None:
        found = work()
        if job.inputs.are_unchanged("dem"):
            with suppress(OSError):  # The run is as good without.
                cache.store_frames(entry, found)
    return found
