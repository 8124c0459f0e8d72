"""Every message that a reader can see. `python -m tests.report.messages` prints those that have no Chinese."""

import ast
import json
import re

from hkqra_gis.publish.report.translating import translated_template
from hkqra_gis.publish.workbook import book, in_words
from hkqra_gis.spec.pipeline_file import STUDY_SECTIONS
from hkqra_gis.style.labels import label
from hkqra_gis.style.language import catalogue
from hkqra_gis.style.words import LABELS
from tests.report import run_messages
from tests.support import ROOT

PACKAGE = ROOT / "hkqra_gis"


def in_template(source):
    found = []
    translated_template(source, lambda message: found.append(message) or message)
    return found + [f"{{n}} {noun}" for noun in re.findall(r'counted\("([^"]+)"', source)]


def in_script(source):
    """The text of each tr`...`, with its values numbered."""
    found = []
    for tag in re.finditer(r"\btr`", source):
        text, depth, values = "", 0, 0
        for piece in re.finditer(r"\$\{|.", source[tag.end() :], re.DOTALL):
            if depth:
                depth += {"${": 1, "{": 1, "}": -1}.get(piece[0], 0)
            elif piece[0] == "${":
                text, depth, values = f"{text}{{{values}}}", 1, values + 1
            elif piece[0] == "`":
                break
            else:
                text += piece[0]
        found.append(text)
    return found


def in_python(source):
    """The fixed text of each tr(...), and the noun of each words.count(...)."""
    found = []
    for call in ast.walk(ast.parse(source)) if re.search(r"\btr\(|words\.count\(", source) else ():
        if isinstance(call, ast.Call) and call.args:
            if ast.unparse(call.func) == "tr" and isinstance(call.args[0], ast.Constant):
                found.append(call.args[0].value)
            elif ast.unparse(call.func) == "words.count" and isinstance(call.args[1], ast.Constant):
                found.append(f"{{n}} {call.args[1].value}")
    return found


def in_workbook():
    """The titles and headings of the lists, and the headings of every study's tables."""
    titles, columns = zip(*book._LISTS.values(), strict=True)
    names = [*" ".join([*columns, book._UNITS]).split()]
    names += [field.name for section in STUDY_SECTIONS.values() for field in section.output_fields]
    headings = [label(name) for name in names if not name.endswith("_zh") and not in_words.is_code(name)]
    return [*titles, *book._WHOLE_TABLES.values(), *in_words._PLAIN_HEADINGS.values(), *headings]


def messages():
    """Each message, with the first file that has it."""
    found = {words: "style/words.py" for labels in LABELS.values() for words in labels.values()}
    found |= dict.fromkeys(in_workbook(), "publish/workbook")
    for pattern, read in (("templates/*.html", in_template), ("report/scripts/*.js", in_script), ("*.py", in_python)):
        for path in sorted(PACKAGE.rglob(pattern)):
            for message in read(path.read_text(encoding="utf-8")):
                found.setdefault(message, path.relative_to(PACKAGE).as_posix())
    return found


def lacking():
    return {message: path for message, path in messages().items() if message not in catalogue()}


if __name__ == "__main__":
    last = None
    for message, path in lacking().items():
        print(f"# {path}\n" * (path != last) + f'{json.dumps(message, ensure_ascii=False)} = ""')
        last = path
    for message, path in run_messages.lacking(run_messages.package()).items():
        print(f"# {path}: for style/run_messages\n" + f'{json.dumps(message, ensure_ascii=False)} = ""')
