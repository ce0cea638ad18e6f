"""Choosing the receiver's settings, and taking and keeping sweeps."""
