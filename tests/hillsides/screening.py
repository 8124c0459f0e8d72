"""A run's first stages alone, for tests of the ground and its risk. The decisions would take longer than these do."""

from contextlib import nullcontext

from hkqra_gis import pipeline
from hkqra_gis.assessment.assembly import assemble
from hkqra_gis.assessment.facilities import classify_facilities
from hkqra_gis.core.gdal_setup import own_gdal
from hkqra_gis.hillsides.barriers.existing import gather_barriers
from hkqra_gis.hillsides.barriers.footprints import without_barrier_footprints
from hkqra_gis.hillsides.catchments.stage import draw_catchments
from hkqra_gis.hillsides.comparison import compare_models
from hkqra_gis.hillsides.runout.stage import follow_debris
from hkqra_gis.ingest import load_pipeline
from hkqra_gis.slopes.stage import assess_slopes


@own_gdal()
def screened(path, by_both=False):
    """Rank the slopes, and the hillsides by Report 191. With `by_both`, set the runout model's figures beside them."""
    context = pipeline._open(load_pipeline(path), {}, lambda *_: nullcontext())
    barriers = gather_barriers(context)
    context = without_barrier_footprints(context, barriers)
    facilities = classify_facilities(context)
    slopes = assess_slopes(context, facilities)
    man_made = slopes.footprints if slopes else None
    catchments, _ = draw_catchments(context, facilities, man_made, barriers)
    published, hillsides = pipeline._by_report_191(context, catchments, None, facilities)
    parts = [each.outputs() for each in (slopes, hillsides) if each]
    if by_both:
        runout = follow_debris(context, catchments, facilities, man_made, barriers)
        parts += [runout.outputs(), compare_models(hillsides, published, runout)]
    return assemble(context, parts)
