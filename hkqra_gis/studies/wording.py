"""Phrases that the studies' lines share."""


def counts_in_words(by_class: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in by_class.items() if count)
