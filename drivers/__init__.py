"""Device roles, the links to devices, and one driver for each device family."""
