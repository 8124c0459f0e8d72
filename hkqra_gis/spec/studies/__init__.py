"""The settings, inputs and outputs of each study."""
