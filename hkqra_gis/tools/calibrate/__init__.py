"""`hkqra calibrate`: a runout model fitted to the landslides of a pipeline file."""
