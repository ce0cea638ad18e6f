"""Antenna calibration by the Standard Site Method."""
