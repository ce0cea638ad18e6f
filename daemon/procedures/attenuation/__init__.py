"""Site attenuation, which site validation and antenna calibration share."""
