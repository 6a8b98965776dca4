"""A notebook that nobody vouches for: reading it, finding its tasks, repairing and running it."""
