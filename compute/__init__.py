"""The physics, as pure functions on arrays: no I/O, clock or logging."""
