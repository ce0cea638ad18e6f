"""The image in QEMU, with no network, and the simulated site outside it on two USB serial adapters."""

import json
import socket
import subprocess
import time

from tests.support.waiting import until

BOOT_S = 600
_PAUSE_S = 0.1  # Between requests, since polling would take the guest's one slow processor.
ADAPTERS = {"MAST": "mast", "RX": "receiver"}
"""By serial number: the role whose port each is."""


def link_of(serial):
    return f"/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_{serial}-if00-port0"


class Guest:
    def __init__(self, folder, kernel, initrd, sim):
        self.folder, self.sim, self._boot_files = folder, sim, ("-kernel", kernel, "-initrd", initrd)
        self._qemu = self._shell = None

    def boot(self, adapters=True, clock="utc"):
        for name in ("shell", "monitor"):
            (self.folder / name).unlink(missing_ok=True)
        command = [
            *("qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-m", "1024", "-rtc", f"base={clock}"),
            *("-nic", "none", "-display", "none", "-vga", "none"),
            *(*self._boot_files, "-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off"),
            *("-drive", f"file={self.folder}/disk.img,format=raw,if=virtio", "-device", "qemu-xhci"),
            *("-serial", f"file:{self.folder}/console.log", "-serial", f"unix:{self.folder}/shell,server"),
            *("-monitor", f"unix:{self.folder}/monitor,server,nowait"),
        ]
        for serial, role in ADAPTERS.items():
            command += ["-chardev", f"serial,id={serial},path={self.sim.devices[role]['link']}"]
            command += ["-device", _adapter(serial)] if adapters else []
        self._qemu = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL)
        self._shell = until(lambda: _connect(self.folder / "shell"), what="QEMU").makefile("rwb")
        assert json.loads(self._shell.readline().strip(b"\0")) == "ready"

    def cut_power(self):
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()

    def reboot(self, **options):
        self.run("systemctl stop siterackd; sync")
        self.cut_power()
        self.boot(**options)

    def plug_in(self):
        with _connect(self.folder / "monitor") as monitor:
            monitor.sendall("".join(f"device_add {_adapter(serial)}\n" for serial in ADAPTERS).encode())
            until(lambda: self.attempt(f"ls {' '.join(map(link_of, ADAPTERS))}")[0] == 0, what="the adapters")

    def attempt(self, command):
        """Its exit status, and all that it printed."""
        return self._ask_agent({"command": command})

    def _ask_agent(self, order):
        self._shell.write(json.dumps(order).encode() + b"\n")
        self._shell.flush()
        return json.loads(self._shell.readline())

    def run(self, command, expect=0):
        status, output = self.attempt(command)
        assert status == expect, f"{command}\n{output}"
        return output

    def send(self, method, wait_s=60, **params):
        """The daemon's whole reply, or None."""
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        time.sleep(_PAUSE_S)
        return self._ask_agent({"request": request, "wait_s": wait_s})

    def call(self, method, **params):
        reply = self.send(method, **params)
        assert reply, self.journal()
        assert "result" in reply, reply
        return reply["result"]

    def status_when(self, condition, timeout_s=BOOT_S):
        def look():
            reply = self.send("status", wait_s=2)
            return reply and condition(reply["result"]) and reply["result"]

        return until(look, timeout_s, "the status")

    def ready(self):
        return self.status_when(lambda status: status["state"] != "unavailable")

    def journal(self, *matches):
        return self.run(f"journalctl --no-pager --output=cat --lines=200 {' '.join(matches) or '-u siterackd'}")

    def truth(self):
        return self.sim.control.call("state")


def _adapter(serial):
    return f"usb-serial,id=usb{serial},chardev={serial},serial={serial}"


def _connect(path):
    line = socket.socket(socket.AF_UNIX)
    line.settimeout(3 * BOOT_S)
    try:
        line.connect(str(path))
    except OSError:
        line.close()
        return None
    return line
