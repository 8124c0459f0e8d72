"""The result folder, replaced whole or not at all."""
