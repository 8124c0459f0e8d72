"""The published risk models: columns in, columns out, and no geometry."""
