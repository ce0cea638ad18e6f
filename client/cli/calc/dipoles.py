"""The wire antennas' commands, by the name under which `siterack calc` finds them."""

from siterack.client.cli.calc.antennas import app as app
