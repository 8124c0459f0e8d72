"""The page's templates, compiled once."""

from contextlib import suppress
from pathlib import Path

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined, Template, __version__
from jinja2.bccache import Bucket

from hkqra_gis.core.cache import code_digest
from hkqra_gis.publish.report import findings, plots, provenance
from hkqra_gis.style import colours, words

_HERE = Path(__file__).parent


class _Compiled(FileSystemBytecodeCache):
    """Kept beside Python's own bytecode, and like that done without where the folder cannot be used."""

    def get_source_checksum(self, source: str) -> str:
        # What a template compiles to depends on the filters and options too.
        return super().get_source_checksum(f"{__version__}{code_digest()}{source}")

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:  # Damage can show as almost any error, and the remedy is always to compile again.
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(exist_ok=True)
            super().dump_bytecode(bucket)


def page_template(compiled_in: Path = _HERE / "__pycache__") -> Template:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        bytecode_cache=_Compiled(str(compiled_in)),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # Each template is rendered once, so optimising it costs more than it saves.
    )
    environment.filters |= words.FILTERS
    environment.globals |= {"colours": colours, "findings": findings, "plots": plots, "provenance": provenance}
    return environment.get_template("page.html")
