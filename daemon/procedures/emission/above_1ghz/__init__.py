"""What an emission test does differently above 1 GHz."""
