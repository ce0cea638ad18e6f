"""Emulated mast and turntable controllers, and the mechanics that they drive."""
