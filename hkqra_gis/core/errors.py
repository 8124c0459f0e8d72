"""The one error that users are meant to see."""

from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user can put right. Each message names the file, the field and the remedy."""

    def __init__(self, *messages: str) -> None:
        super().__init__(*messages)
        self.messages = messages

    def __str__(self) -> str:
        return "\n".join(self.messages)


def first_few(values: Iterable[object], limit: int = 5) -> str:
    """List values for a message, as in "a, b and 7 more"."""
    texts = [str(value) for value in values]
    rest = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest
