"""Site validation above 1 GHz, by the site voltage standing wave ratio."""
