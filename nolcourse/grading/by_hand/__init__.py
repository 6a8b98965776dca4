"""Marking by hand: the page on which it is done, and taking in the marks that the page saves."""
