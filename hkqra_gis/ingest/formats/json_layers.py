"""GeoJSON and Esri JSON: what they say of themselves, and the repairs that GDAL needs to read every feature."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from hkqra_gis.ingest.formats.text import decode, try_decode

SUFFIXES = (".geojson", ".json")
_SPACE = re.compile(r"[\s\x1e]*")


@dataclass(frozen=True)
class Survey:
    features: int | None = None
    """How many the file holds, where that is plain."""
    matched: float | None = None
    """How many the server had for the request; infinite if it says only that there are more."""
    repaired: bytes | None = None
    """The same layer in a form that GDAL reads whole, if the file's own is not."""
    inferred_encoding: str | None = None


def survey(data: bytes, encoding: str | None) -> Survey:
    # JSON that is valid UTF-8 is UTF-8, whatever `encoding` says of the input's other files.
    is_utf8 = b"\x00" not in data[:100] and try_decode(data, "utf-8") is not None
    text, inferred = decode(data, None if is_utf8 else encoding)
    recoded = None if is_utf8 else text.encode()
    pages = _documents(text, outline_only=True)
    if pages and all(isinstance(page, dict) and page.get("type") == "Feature" for page in pages):
        return Survey(len(pages), None, recoded, inferred)
    if not pages or not all(isinstance(page, dict) and isinstance(page.get("features"), list) for page in pages):
        return Survey(None, None, recoded, inferred)
    features = [each for page in pages for each in page["features"] if isinstance(each, dict)]
    ids = [str(each["id"]) for each in features if each.get("id") is not None]
    is_sound = all("attributes" in each or each.get("type") == "Feature" for each in features)
    if len(pages) > 1 or not is_sound or len(set(ids)) < len(ids):
        recoded = _as_one_collection(_documents(text, outline_only=False))
    return Survey(len(features), _matched(pages[-1]), recoded, inferred)


def _documents(text: str, outline_only: bool) -> list[Any]:
    """Each JSON value in the text, since pages may have been pasted together. None at all if it is not JSON."""
    decoder = json.JSONDecoder(object_hook=_without_shape if outline_only else None, strict=False)
    documents = []
    position = 0
    try:
        while (space := _SPACE.match(text, position)) and space.end() < len(text):
            document, position = decoder.raw_decode(text, space.end())
            documents.append(document)
    except (ValueError, RecursionError):
        return []
    return documents


def _without_shape(member: dict[str, Any]) -> dict[str, Any]:
    """Coordinates take most of the memory, and are not needed for counting."""
    member.pop("geometry", None)
    return member


def _matched(page: dict[str, Any]) -> float | None:
    """ArcGIS sets a flag; WFS and OGC API servers give a count, or a link to the next page."""
    for key in ("numberMatched", "totalFeatures"):
        if str(page.get(key)).isdecimal():
            # A whole answer may have been edited since.
            return 0 if page.get("numberReturned") == page[key] else float(page[key])
    holders = [each for each in (page, page.get("properties"), page.get("metadata")) if isinstance(each, dict)]
    links = page["links"] if isinstance(page.get("links"), list) else []
    has_next = any(isinstance(link, dict) and link.get("rel") == "next" for link in links)
    is_flagged = any(str(holder.get("exceededTransferLimit")).lower() == "true" for holder in holders)
    return math.inf if is_flagged or has_next else None


def _as_one_collection(pages: list[Any]) -> bytes:
    """GDAL skips a feature whose `type` is not exactly "Feature", and lets one `id` overwrite another."""
    features = [each for page in pages for each in page["features"] if isinstance(each, dict)]
    for feature in features:
        if "attributes" not in feature:
            feature["type"] = "Feature"
            if "id" in feature:
                feature["properties"] = {"id": feature.pop("id")} | (feature.get("properties") or {})
    return json.dumps(pages[0] | {"features": features}).encode()
