"""The wires to the emulators."""
