"""What every side of the course shares: its folders and settings, its error, and its files."""
