"""The simulated radio side: what the antennas hear, and the instruments that report it."""
