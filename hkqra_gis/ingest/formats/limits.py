"""The largest inputs that are read. Each is far above what the whole of Hong Kong needs."""

from hkqra_gis.core.errors import InputError

RASTER_CELLS = 50_000_000_000
SCREENED_CELLS = 5_000_000_000
"""After resampling and within `extent`, unless tiles are asked for. At 1 m, the territory has 3,000 million."""
FEATURES = 20_000_000
VERTICES = 500_000_000
UNPACKED_BYTES = 200_000_000_000
ZIP_MEMBERS = 100_000
TABLE_BYTES = 1_000_000_000
PIPELINE_BYTES = 10_000_000


def require_within(amount: float, limit: int, things: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"it has {amount:,.0f} {things}, and the limit is {limit:,}. {remedy}")
