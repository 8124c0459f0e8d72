"""Labels, colours and words, shared by all that a person reads."""
