"""Use a GPIB board through the real pyvisa-py, with a stand-in for linux-gpib whose device is the simulator.

A process of its own, since pyvisa-py looks for the library once.
"""

import os
import socket
import sys
from types import SimpleNamespace

from siterack.drivers.catalog import build
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.errors import DeviceError
from siterack.drivers.links.base import Framing
from siterack.drivers.links.pool import LinkPool

END, EOS_READ, EOS_CHAR, SILENT_ADDRESS = 0x2000, 0x0C, 0x0F, 9


class GpibError(Exception):
    pass


class Gpib:
    """The device at address 9 never asserts EOI, so only an end-of-string character ends a read from it."""

    def __init__(self, name, pad=None, **_):
        if name != 0:
            raise GpibError("no such board")
        self.pad, self.options = pad, {}
        self.device = socket.create_connection(("127.0.0.1", int(os.environ["GPIB_DEVICE_PORT"])))

    def config(self, option, value):
        self.options[option] = value

    def write(self, data):
        self.device.sendall(data)

    def read(self, count):
        reply = self.device.recv(count)
        if self.pad == SILENT_ADDRESS and not (self.options.get(EOS_READ) and self.options[EOS_CHAR] == reply[-1]):
            raise GpibError("timed out")
        return reply

    def ibsta(self):
        return END

    def close(self):
        self.device.close()

    ibcnt = timeout = ask = staticmethod(lambda *_: 0)


def attempt(link, framing):
    wire = LinkPool().factory(DeviceConfig(driver="any", link=link))(framing)
    try:
        with wire.hold(urgent=True) as exchange:
            return exchange.query("1A:CP?")
    except DeviceError as error:
        return error.code


sys.modules["gpib"] = sys.modules["Gpib"] = SimpleNamespace(Gpib=Gpib, GpibError=GpibError)
mast = build({"mast": DeviceConfig(driver="emcenter", link="GPIB0::8::INSTR")}, Clock()).mast
mast.connect()
print(mast.position())
print(attempt("GPIB0::9::INSTR", Framing()))
print(attempt("GPIB0::9::INSTR", Framing(eoi=False)))
print(attempt("GPIB1::8::INSTR", Framing()))
