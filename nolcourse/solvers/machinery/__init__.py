"""What the methods share, and nobody need read to understand one: counting, checking, verdicts."""
