"""The parts of an emission test that turn its readings into a verdict."""
