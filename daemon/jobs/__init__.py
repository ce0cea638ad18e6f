"""A job's way from its dry run to its result."""
