"""A configuration for the simulated site, and the library that it starts with."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from siterack.daemon.config import HAND, Config, ConfigError, validate
from siterack.daemon.store.library import Library
from siterack.drivers.sim.control import SimControl
from siterack.protocol.tables import Table

_TUNED_DIPOLE = {"radius_m": 0.002, "balun_ohm": 73.0}


@contextmanager
def simulated_site(
    document: dict[str, Any], origin: str, scenario: dict[str, Any], speed: float, prompts: bool
) -> Iterator[Config]:
    """Start a simulator, and put its devices in place of those of a configuration, which may be empty."""
    from siterack.drivers.sim.launch import SimProcess

    try:
        simulator = SimProcess(scenario, speed)
    except ValueError as error:
        raise ConfigError(str(error)) from None
    with simulator:
        devices = {}
        for role, device in simulator.devices.items():
            given = document.get(role) if isinstance(document.get(role), dict) else None
            dates = {key: value for key, value in (given or {}).items() if key in ("calibrated_on", "due_on")}
            devices[role] = given if given and given.get("driver") == HAND else device | dates
        simulation = {"control": simulator.control_address, "speed": speed, "prompts": prompts}
        yield validate(document | devices | {"simulation": simulation}, origin)


class Simulated:
    """What a running simulator says of its site."""

    def __init__(self, address: str) -> None:
        try:
            self.control = SimControl(address)
            self._site = self.control.call("describe")
        except (OSError, ValueError) as error:
            raise ConfigError(f"no simulator answers at {address} ({error}); start siterack-sim first") from None

    def complete(self, config: Config) -> Config:
        """Fill in what the configuration leaves open, so that a job that names only its kind runs."""
        kind = self._site["site"]
        site = {"name": "Simulated site", "kind": kind, "distance_m": 3.0 if kind == "far" else 10.0}
        usual: dict[str, dict[str, Any]] = {
            "nsa": {"tx_antenna": "sim-a", "rx_antenna": "sim-b"},
            "ssm": {"antennas": ["sim-a", "sim-b", "sim-c"]},
            "emission": {
                "antenna": "sim-a",
                "cables": ["sim-rx-cable"],
                "preamp": "sim-preamp",
                "limits": ["cispr32-b-far-3m" if kind == "far" else "cispr32-b-10m"],
            },
        }
        defaults = {name: values | dict(config.defaults).get(name, {}) for name, values in usual.items()}  # type: ignore[call-overload]
        given = config.site.model_dump(exclude_unset=True)
        return config.model_copy(update={"site": config.site.model_copy(update=site | given), "defaults": defaults})

    def stock(self, library: Library) -> None:
        """Give the library the simulated site's true tables, where it has none of that name."""
        for table in self._site["tables"]:
            if library.listing(table["kind"], table["name"]):
                continue
            fields = {name: table[name] for name in ("kind", "name", "frequency_hz", "value_db")}
            dipole = _TUNED_DIPOLE if table.get("tuned") else None
            note = "The simulator's true values."
            library.add(Table.model_validate({**fields, "dipole": dipole, "simulated": True, "note": note}))
