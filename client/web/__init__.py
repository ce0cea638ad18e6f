"""The operator's console in a browser: a client of the daemon that serves one page."""
