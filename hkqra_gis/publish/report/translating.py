"""The messages of a template, and the same template in another language. Authors write plain English.

A message is any of these:
- a run of text between block-level tags and `{% %}` statements, in which each `{{ }}` stands as {0}, {1} and so on;
- the fixed value of an attribute that a reader sees, such as `aria-label`;
- a double-quoted string within `{{ }}` or `{% %}` that has a space beside a letter, or starts as a sentence does,
  or is given to `tr`.
"""

import re
from collections.abc import Callable, Iterator

_CODE = r"\{\{.*?\}\}|\{%.*?%\}"
_TOKEN = re.compile(rf"(\{{#.*?#\}}|{_CODE}|<[!/a-z](?:{_CODE}|[^>])*>)", re.DOTALL)
_INLINE_TAG = re.compile(r"</?(a|code|em|mark|strong|sub|sup)\b")
_ATTRIBUTE = re.compile(r'\b((?:alt|aria-label|placeholder|title)=")([^"{]*[a-z][^"{]*)(?=")')
_STRING = re.compile(r"counted\([^)]*\)|'[^'\n]*'|" + r'(\btr\(\s*)?"([^"\n]*)"')
_PROSE = re.compile(r"^[A-Z][a-z]|[A-Za-z] | [A-Za-z]")
_NOT_WORDS = re.compile(r"<code>.*?</code>|<[^>]*>|&\w+;")

Translate = Callable[[str], str]


def translated_template(source: str, translate: Translate) -> str:
    """Jinja source, with each message replaced by what `translate` gives for it."""
    return "".join(_pieces(source, translate))


def _pieces(source: str, translate: Translate) -> Iterator[str]:
    run: list[str] = []
    for index, token in enumerate(_TOKEN.split(source)):
        is_text = index % 2 == 0
        if not is_text and not token.startswith("{#"):
            token = re.sub(_CODE, lambda code: _with_strings(code[0], translate), token, flags=re.DOTALL)
            token = _ATTRIBUTE.sub(lambda found: found[1] + translate(found[2]), token)
        if is_text or token.startswith("{{") or _INLINE_TAG.match(token):
            run.append(token)
        else:
            yield _sentences(run, translate) + token
            run = []
    yield _sentences(run, translate)


def _with_strings(code: str, translate: Translate) -> str:
    def replaced(found: re.Match[str]) -> str:
        if found[1]:  # `tr` looks it up as the page is written. It is asked for here so that it can be listed.
            translate(found[2])
        elif found[2] and _PROSE.search(found[2]):
            return f'"{translate(found[2])}"'
        return found[0]

    return _STRING.sub(replaced, code)


def _sentences(run: list[str], translate: Translate) -> str:
    values = [token for token in run if "{{" in token or "{%" in token]
    numbers = iter(range(len(values)))
    text = "".join(f"{{{next(numbers)}}}" if token in values else token for token in run)
    if not re.search("[A-Za-z]", _NOT_WORDS.sub("", text)):
        return "".join(run)
    message = re.sub(r"\{(\d+)\}", lambda place: values[int(place[1])], translate(" ".join(text.split())))
    return text[: len(text) - len(text.lstrip())] + message + text[len(text.rstrip()) :]
