"""The wire contract: requests, job specs, results, events and errors."""

VERSION = "1.0.0"
