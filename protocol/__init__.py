"""The wire contract: requests, job specs, results, events and errors."""

VERSION = "1.1.0"
