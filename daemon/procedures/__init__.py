"""Measurement procedures, and the evaluation of their readings."""
