"""What makes a section of the pipeline file a study."""

from typing import ClassVar

from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.section import Section


class StudySection(Section):
    """A study's settings. As the key `name` of `PipelineFile`, it is run by `hkqra_gis.studies.<name>.study`."""

    input_specs: ClassVar[tuple[InputSpec, ...]] = ()
    """The tables that it reads, each named by the dotted key that gives its file."""
    output_fields: ClassVar[tuple[Field, ...]] = ()
    """The columns that it adds."""
