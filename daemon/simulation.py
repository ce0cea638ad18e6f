"""A configuration for the simulated site, and the library that it starts with."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from siterack.daemon.config import HAND, Config, ConfigError, validate
from siterack.daemon.store.library import Library
from siterack.drivers.sim.control import SimControl
from siterack.protocol.base import JobKind
from siterack.protocol.tables import Table

_TUNED_DIPOLE = {"radius_m": 0.002, "balun_ohm": 73.0}
_HORN_PATH = {"cables": ["sim-horn-cable"], "preamp": "sim-horn-preamp"}
_HORNS = ("sim-horn", "sim-horn-2", "sim-horn-3")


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
        usual: dict[JobKind, dict[str, Any]] = {
            "nsa": {"tx_antenna": "sim-a", "rx_antenna": "sim-b"},
            "ssm": {"antennas": ["sim-a", "sim-b", "sim-c"]},
            "svswr": {"tx_antenna": "sim-omni", "rx_antenna": "sim-horn", "distance_m": 3.0},
            "free-space": {"antennas": list(_HORNS), "distance_m": 3.0, "aperture_m": dict.fromkeys(_HORNS, 0.24)},
            "emission": {
                "antenna": "sim-a",
                "cables": ["sim-rx-cable"],
                "preamp": "sim-preamp",
                "limits": ["cispr32-b"],
                "horns": [
                    {"stop_hz": 18e9, "antenna": "sim-horn", **_HORN_PATH},
                    {"stop_hz": 40e9, "antenna": "sim-horn-40", **_HORN_PATH},
                ],
            },
        }
        defaults = config.defaults | {job: values | config.defaults.get(job, {}) for job, values in usual.items()}
        given = config.site.model_dump(exclude_unset=True)
        completed = {"site": config.site.model_copy(update=site | given), "defaults": defaults}
        if "bands_mhz" not in config.limits.model_fields_set:
            top_mhz = 40_000.0 if self._site.get("receiver_top_hz", 0) >= 18e9 else 6000.0
            completed["limits"] = config.limits.model_copy(update={"bands_mhz": [[30.0, top_mhz]]})
        return config.model_copy(update=completed)

    def stock(self, library: Library) -> None:
        """Give the library the simulated site's true tables, where it has none of that name."""
        for table in self._site["tables"]:
            if library.listing(table["kind"], table["name"]):
                continue
            fields = {name: table.get(name) for name in ("kind", "name", "frequency_hz", "value_db", "size_m")}
            dipole = _TUNED_DIPOLE if table.get("tuned") else None
            note = "The simulator's true values."
            library.add(Table.model_validate({**fields, "dipole": dipole, "simulated": True, "note": note}))
