"""`siterack calc`: commands that need no daemon."""
