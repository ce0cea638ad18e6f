"""Device replies: each driver's talk with its emulator is recorded once, and played back with one reply replaced.

An input is one byte for the rack, one for the reply, and then what the device says instead.
"""

import math
import time
import warnings
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from unittest.mock import patch

import numpy as np

from siterack.drivers.catalog import build
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.errors import DeviceError
from siterack.drivers.links import pool
from siterack.drivers.roles.rf import Sweep
from siterack.drivers.sim.launch import SimProcess
from tests.drivers.rf.emulated_rack import RACKS as RF_RACKS

POSITIONERS = ("emcenter", "ets-2090", "co3000", "ncd-gpib", "ncd-tcp")
RACKS = [*RF_RACKS.values(), *({"positioner": family} for family in POSITIONERS)]
RECORDING_SPEED, PLAYING_SPEED = 20, 1e6
LONGEST_SEED = 600


@dataclass
class Recording:
    tables: dict
    replies: list = field(default_factory=list)
    """[link, command, reply] for each command, in order."""
    whole_messages: dict = field(default_factory=dict)


class Recorder:
    def __init__(self, transport, link, recording):
        self._transport, self._link, self._recording = transport, link, recording
        recording.whole_messages[link] = transport.whole_messages

    def __getattr__(self, name):
        return getattr(self._transport, name)

    def send(self, data, deadline):
        self._entry = [self._link, data, b""]
        self._recording.replies.append(self._entry)
        self._transport.send(data, deadline)

    def receive(self, deadline):
        data = self._transport.receive(deadline)
        self._entry[2] += data
        return data


class Player:
    """Gives a command its recorded replies in turn, and the last one ever after."""

    def __init__(self, link, replies, whole_messages):
        self.whole_messages, self._waiting = whole_messages, b""
        self._replies = defaultdict(deque)
        for recorded_link, command, reply in replies:
            if recorded_link == link:
                self._replies[command].append(reply)

    def open(self, deadline, hurry):
        self._waiting = b""

    def close(self):
        self._waiting = b""

    def send(self, data, deadline):
        if replies := self._replies[data]:
            self._waiting += replies.popleft() if len(replies) > 1 else replies[0]

    def receive(self, deadline):
        if not self._waiting:
            raise TimeoutError
        return self.unasked()

    def unasked(self):
        data, self._waiting = self._waiting, b""
        return data


def use(devices):
    """What the rack does with a device, and what it relies on in each answer."""
    if mast := devices.mast:
        mast.connect()
        assert all(map(math.isfinite, [*mast.travel(), mast.state().position]))
        assert mast.polarization() in ("H", "V", None)
        mast.soft_limits()
        mast.tilt()
        mast.seek(1.5)
        mast.stop()
        return
    receiver, source = devices.receiver, devices.source
    receiver.connect()
    source.connect()
    assert 0 <= receiver.abilities.low_hz < receiver.abilities.high_hz < math.inf
    sweep = receiver.configure(Sweep(100e6, 101e6, 11, 100e3))
    assert math.isfinite(source.set_level(-5))
    source.tune(100e6)
    source.switch_on()
    assert 0 <= receiver.start() < math.inf
    for _ in range(2000):
        if receiver.done():
            trace = receiver.fetch()
            assert trace.frequency_hz.size == trace.level_dbuv.size == sweep.points
            assert np.isfinite([trace.frequency_hz, trace.level_dbuv]).all()
            break
        time.sleep(0.02)
    receiver.verify()
    source.switch_off()


def drive(tables, transport, speed):
    with patch.object(pool, "_transport", transport):
        devices = build({role: DeviceConfig(**table) for role, table in tables.items()}, Clock(speed))
        try:
            use(devices)
        finally:
            devices.close()


@cache
def recorded(number):
    rack, real = RACKS[number], pool._transport
    with SimProcess({"rack": rack}, RECORDING_SPEED) as sim:
        roles = ("receiver", "source") if "receiver" in rack else ("mast",)
        recording = Recording({role: sim.devices[role] for role in roles})
        drive(
            recording.tables,
            lambda config, *more: Recorder(real(config, *more), config.link, recording),
            RECORDING_SPEED,
        )
    return recording


def answered(recording):
    """Where each command first got each of its replies."""
    first = {}
    for index, (_, command, reply) in enumerate(recording.replies):
        if reply:
            first.setdefault((command, reply), index)
    return list(first.values())[:256]


def no_sleep(seconds):
    assert seconds * PLAYING_SPEED < 86_400 or seconds < 1, "a reply made the driver wait for days"


def check(data):
    if len(data) < 2:
        return
    recording = recorded(data[0] % len(RACKS))
    replies, places = list(recording.replies), answered(recording)
    link, command, _ = replies[place := places[data[1] % len(places)]]
    replies[place] = [link, command, data[2:]]

    def player(config, *_):
        return Player(config.link, replies, recording.whole_messages[config.link])

    with patch.object(time, "sleep", no_sleep), warnings.catch_warnings(action="error"), suppress(DeviceError):
        drive(recording.tables, player, PLAYING_SPEED)


def seeds():
    found = []
    for number in range(len(RACKS)):
        recording = recorded(number)
        for turn, place in enumerate(answered(recording)):
            found.append(bytes([number, turn]) + recording.replies[place][2][:LONGEST_SEED])
    return found
