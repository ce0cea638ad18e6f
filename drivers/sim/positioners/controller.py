"""What all emulated positioner controllers share."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from typing import ClassVar

from siterack.drivers.roles.device import SIMULATED
from siterack.drivers.sim.emulator import WaitUntil
from siterack.drivers.sim.positioners.drive import DRIVE_FAULTS, Drive


class Controller(ABC):
    """An `Emulator` with one or two axes, whose faults can be aimed at one of them."""

    command_ends = b"\r\n"
    greeting = b""
    reply_end = "\n"
    false_error: ClassVar[bool] = False
    """Whether noise on its line can make it answer `ERROR 1`."""
    own_faults: ClassVar[tuple[str, ...]] = ()

    def __init__(self, drives: list[Drive], quirks: Collection[str]) -> None:
        self.drives = drives
        self.quirks = quirks
        self.faults = (*DRIVE_FAULTS, "wrong-model", *self.own_faults)
        self.injected: set[str] = set()

    def handle(self, command: str) -> Iterator[bytes | WaitUntil]:
        if command.endswith("*WAI"):
            yield WaitUntil(max(drive.motor.rests_at_s for drive in self.drives))
        if "wrong-model" in self.injected and command.endswith("*IDN?"):
            reply: str | None = f"Other Instruments,PSU-1,{SIMULATED},1.0"
        else:
            reply = self.answer(command)
        if reply is not None:
            yield (reply + self.reply_end).encode("latin-1")

    def inject(self, fault: str, role: str | None = None) -> None:
        if fault not in self.faults:
            raise ValueError(f"unknown fault {fault!r}: this controller has {', '.join(self.faults)}")
        if fault in DRIVE_FAULTS:
            next(drive for drive in self.drives if role in (None, drive.role)).inject(fault)
        else:
            self.injected.add(fault)

    def repair(self) -> None:
        self.injected.clear()
        for drive in self.drives:
            drive.repair()

    def passing(self, fault: str) -> bool:
        """Whether a fault that happens once is due, which uses it up."""
        due = fault in self.injected
        self.injected.discard(fault)
        return due

    def concerns(self, command: str, role: str) -> bool:
        """Whether a command is for that axis, or for no axis in particular."""
        drive = self.addressee(command)
        return drive is None or drive.role == role

    @abstractmethod
    def addressee(self, command: str) -> Drive | None: ...

    @abstractmethod
    def answer(self, command: str) -> str | None: ...
