"""The commands that operate a rack through its daemon."""
