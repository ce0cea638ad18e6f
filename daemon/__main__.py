"""`python -m siterack.daemon` is `siterackd`."""

from siterack.daemon.main import main

main()
