"""A pipeline file for a folder of data, for `hkqra init`."""
