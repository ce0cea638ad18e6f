"""A finite ground plane and its two solvers."""
