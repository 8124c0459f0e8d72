"""The first release's way to correct results, by a fingerprint on each record. It serves files with no baseline."""
