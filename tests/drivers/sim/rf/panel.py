"""An emulator by itself, on a clock that moves only while it is waited for."""

import numpy as np

from siterack.drivers.sim.emulator import WaitUntil
from siterack.drivers.sim.rf.catalog import RECEIVERS, build_emulators
from siterack.drivers.sim.scenario import Rack
from tests.drivers.sim.still import Stage, radio_of


class Panel:
    """The model is looked up in every family. Keywords are those of the scenario's rack, less `receiver_`."""

    def __init__(self, model, family=None, radio=None, **rack):
        family = family or next(name for name, each in RECEIVERS.items() if model.upper() in each.models)
        source = "tracking" if RECEIVERS[family].models[model.upper()].generator_dbm else "rs-smb"
        keys = {f"receiver_{key}": value for key, value in ({"model": model, "port": "vxi11"} | rack).items()}
        self.stage = Stage()
        self.radio = radio_of(self.stage, **radio or {})
        self.emulator = build_emulators(Rack(receiver=family, source=source, **keys), self.radio, self.stage)[
            "receiver"
        ]

    def raw(self, *commands):
        reply = b""
        for command in commands:
            for step in self.emulator.handle(command):
                if isinstance(step, WaitUntil):
                    self.stage.time_s = step.site_time_s
                else:
                    reply += step
        return reply

    def ask(self, *commands):
        """The replies as text, a blank between them."""
        return " ".join(self.raw(*commands).replace(b"\0", b"").decode().split())

    def number(self, *commands):
        return float(self.ask(*commands))

    def values(self, *commands):
        return np.array(self.ask(*commands).rstrip(",").split(","), dtype=float)

    def seconds(self, *commands):
        """How long the commands take."""
        before_s = self.stage.time_s
        self.raw(*commands)
        return self.stage.time_s - before_s

    def refuses(self, *commands):
        self.raw("*CLS", *commands)
        return self.ask("SYST:ERR?").startswith("-")
