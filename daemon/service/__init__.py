"""The daemon as a system service: systemd, the logs, and the check of the devices."""
