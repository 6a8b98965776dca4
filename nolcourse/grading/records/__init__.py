"""What is kept about a class: the gradebook, and our record of each hand-in beside it."""
