"""`python -m siterack.drivers.sim`."""

from siterack.drivers.sim.main import main

main()
