"""Radiated emissions."""
