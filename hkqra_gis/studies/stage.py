"""The detailed studies: each section reads its own tables, and adds its own results."""

from hkqra_gis.assessment.context import Context
from hkqra_gis.results import Outputs
from hkqra_gis.studies.lookup import study_named


def run_studies(context: Context) -> list[Outputs]:
    return [study_named(name).run(section, context) for name, section in context.settings.studies.items()]
