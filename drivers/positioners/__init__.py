"""Drivers for mast and turntable controllers."""
