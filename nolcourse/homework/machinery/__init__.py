"""How a check runs an answer, judges what came of it and words its message."""
