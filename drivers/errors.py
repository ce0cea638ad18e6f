"""How a device fails. Drivers and links raise nothing else."""


class DeviceError(Exception):
    """A fault that trying again will not cure: a stalled motor, a hard limit, the wrong model, a refused setting.

    `code` is a short stable word for the journal and the manual; `remedy` tells a person what to do.
    """

    def __init__(self, code: str, message: str, remedy: str) -> None:
        super().__init__(message)
        self.code = code
        self.remedy = remedy


class PassingError(DeviceError):
    """A fault that may pass: a late, garbled or missing reply, a lost link, settings changed at the front panel.

    The reading in hand is doubtful. The caller throws it away, calls `connect` again, and restores its settings.
    """
