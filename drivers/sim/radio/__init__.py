"""The physics of the simulated site: what reaches the receiver."""
