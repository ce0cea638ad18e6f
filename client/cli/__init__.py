"""The `siterack` command."""
