"""The hillshade as JPEG images: one overview, then tiles that the browser decodes only when it needs them."""

import base64
import io
import math
from typing import Any

import numpy as np

from hkqra_gis.core.grid import Raster
from hkqra_gis.style.colours import NO_DATA_SHADE, SEA_COLOUR, SEA_SHADE

NO_DATA_COLOUR = "#f1f0ec"
_SHADOW, _LIGHT = (132, 138, 134), (255, 255, 252)
"""Pale, so that the risk colours stand out."""
_TILE_PIXELS = 512
_OVERVIEW_PIXELS = 1600
_OVERVIEW_QUALITY = 85
_TILE_QUALITY = 50


def relief_images(hillshade: Raster) -> list[dict[str, Any]]:
    """Each image with its `box` (west, south, east, north) and `cell` in metres; the overview first."""
    values = hillshade.values
    grid = hillshade.grid
    palette = _palette()

    def image(row: int, column: int, pixels: np.ndarray, step: int, quality: int) -> dict[str, Any]:
        west_m = grid.west_m + column * grid.cell_m
        north_m = grid.north_m - row * grid.cell_m
        cell_m = grid.cell_m * step
        box = [west_m, north_m - pixels.shape[0] * cell_m, west_m + pixels.shape[1] * cell_m, north_m]
        return {"box": box, "cell": cell_m, "source": _jpeg(pixels, palette, quality)}

    step = math.ceil(max(grid.shape) / _OVERVIEW_PIXELS)
    top, left = (min(step // 2, size - 1) for size in grid.shape)
    images = [image(0, 0, values[top::step, left::step], step, _OVERVIEW_QUALITY)]
    if step > 1:
        for row in range(0, grid.rows, _TILE_PIXELS):
            for column in range(0, grid.columns, _TILE_PIXELS):
                tile = values[row : row + _TILE_PIXELS, column : column + _TILE_PIXELS]
                if tile.max() > SEA_SHADE:
                    images.append(image(row, column, tile, 1, _TILE_QUALITY))
    return images


def _palette() -> bytes:
    palette = np.linspace(_SHADOW, _LIGHT, 256).round().astype(np.uint8)
    for shade, colour in ((NO_DATA_SHADE, NO_DATA_COLOUR), (SEA_SHADE, SEA_COLOUR)):
        palette[shade] = list(bytes.fromhex(colour[1:]))
    return palette.tobytes()


def _jpeg(shades: np.ndarray, palette: bytes, quality: int) -> str:
    from PIL import Image

    picture = Image.fromarray(np.ascontiguousarray(shades))
    file = io.BytesIO()
    picture.putpalette(palette)
    picture.convert("RGB").save(file, "JPEG", quality=quality, optimize=True)
    return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()
