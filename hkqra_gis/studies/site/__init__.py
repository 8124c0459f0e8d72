"""The risk to life below one hillside, after the Sha Tin study."""
