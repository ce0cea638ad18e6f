"""The Python client, the command line, readers of laboratory files, and reports."""
