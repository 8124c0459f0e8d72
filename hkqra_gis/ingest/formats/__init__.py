"""File formats, read as records whose fields are not yet interpreted."""
