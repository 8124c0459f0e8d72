"""Gathering errors, and wording them."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from hkqra_gis.core.errors import InputError


class Refusals:
    """Collects the errors of independent steps, so that the user hears of all at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    @contextmanager
    def collect(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.messages.extend(error.messages)

    def raise_any(self) -> None:
        if self.messages:
            raise InputError(*dict.fromkeys(self.messages))


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put `subject`, an input and its file, before each error. Code within need not know the file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{subject}: {message}" for message in error.messages)) from None
    except OSError as error:
        reason = error.strerror or str(error)
        raise InputError(f"{subject}: it cannot be read ({reason}). Check the file, or copy it again.") from None


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.strip().casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest right name, or else all of them."""
    names = list(known)
    match = nearest(word, names)
    return f"Did you mean `{match}`?" if match else f"Choose from: {', '.join(names[:40])}."
