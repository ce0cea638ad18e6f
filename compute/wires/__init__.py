"""Wire antennas by the method of moments."""
