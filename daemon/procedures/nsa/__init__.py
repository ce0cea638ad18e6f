"""Site validation."""
