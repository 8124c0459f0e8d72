"""The message catalogue. A message is looked up by its English text, in the language that is being written."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import resources

ENGLISH, CHINESE = "en", "zh-Hant"
LANGUAGES = (ENGLISH, CHINESE)

untranslated: set[str] = set()
"""The messages that were asked for in Chinese, and were given in English for want of it. The tests read this."""
_language = ContextVar("language", default=ENGLISH)


@contextmanager
def written_in(language: str) -> Iterator[None]:
    """Within this, and in this thread alone, `tr` and all of `style.words` and `style.labels` use `language`."""
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def current_language() -> str:
    return _language.get()


def tr(message: str, /, **values: object) -> str:
    """`message` in the current language, with `values` put in its {named} places. Values are never translated."""
    if current_language() == CHINESE and message:
        if message not in catalogue():
            untranslated.add(message)
        message = catalogue().get(message, message)
    return message.format(**values) if values else message


@cache
def catalogue() -> dict[str, str]:
    """English to Chinese. It is kept in one file for each subject, and a message stands in only one of them."""
    messages: dict[str, str] = {}
    for file in (resources.files(__package__) / "zh_hant").iterdir():
        if file.name.endswith(".toml"):
            messages |= tomllib.loads(file.read_text(encoding="utf-8"))
    return messages
