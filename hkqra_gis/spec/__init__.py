"""The pipeline file, and every input and output field."""
