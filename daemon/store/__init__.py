"""What the daemon keeps, in one SQLite file."""
