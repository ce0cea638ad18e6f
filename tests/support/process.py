"""What Linux knows of a process."""

import os
import re
from pathlib import Path


def facts(pid):
    """The numbers of its status and io files, memory in KiB, and its count of file descriptors."""
    folder = Path("/proc", str(pid))
    text = (folder / "status").read_text() + (folder / "io").read_text()
    found = {name: int(number) for name, number in re.findall(r"(\w+):\s+(\d+)", text)}
    return found | {"descriptors": len(list((folder / "fd").iterdir()))}


def cpu_s(pid):
    ticks = Path("/proc", str(pid), "stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
