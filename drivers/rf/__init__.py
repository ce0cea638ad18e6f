"""Drivers of receivers and sources. None of them has met a real instrument: they have run only against emulators."""
