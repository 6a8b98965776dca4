"""Finding work that is much more alike than chance. It is evidence for a person, never a mark."""
