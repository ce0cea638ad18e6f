"""Taking one height scan: its settings, the mast's pace, and the sweeps."""
