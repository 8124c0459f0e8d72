"""From a file's records to a clean, typed frame."""
