"""Two antennas that face each other over absorber, and the calibration of three or more in that way."""
