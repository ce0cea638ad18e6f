"""The path check: a reference radiator measured through the emission path, against its baseline."""
