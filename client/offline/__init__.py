"""Evaluating saved files without a daemon."""
