"""The questions that `hkqra init` leaves in a pipeline file, for its user to settle."""

from pathlib import Path

from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.formats.text import decode

CONFIRM_MARK = "# CONFIRM: "


def confirm_marks_in(text: str) -> list[tuple[int, str]]:
    """The line and the words of each mark that is still in a pipeline file."""
    lines = enumerate(map(str.strip, text.splitlines()), 1)
    return [(number, line.removeprefix(CONFIRM_MARK)) for number, line in lines if line.startswith(CONFIRM_MARK)]


def warn_of_confirm_marks(path: Path, problems: Problems) -> None:
    for line, question in confirm_marks_in(decode(path.read_bytes())[0]):
        problem = f"line {line} is still to be confirmed: {question.rstrip('.')}"
        problems.warn("pipeline", problem, "run as drafted, so settle it and delete its mark")
