"""The road network: which roads landslides close, the detours, and who is cut off."""
