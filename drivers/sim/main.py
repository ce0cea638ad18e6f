"""`siterack-sim`: the simulated site as a process, alone or as the child of a daemon."""

import argparse
import asyncio
import json
import signal
import sys
import tempfile
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

from siterack.drivers.clock import Clock
from siterack.drivers.sim.control_server import ControlServer
from siterack.drivers.sim.ports.wires import HOST, TcpPort
from siterack.drivers.sim.scenario import Scenario, parse_scenario
from siterack.drivers.sim.site import Site

MAX_SPEED = 10_000
_MAX_SCENARIO_BYTES = 1 << 20
_CONFIG_HEADING = "# Written by siterack-sim. It holds for as long as that process runs."
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def main() -> None:
    options = _parser().parse_args()
    if options.child:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    try:
        content = json.loads(sys.stdin.readline() or "{}") if options.child else _read(options.scenario)
        if not 0.01 <= options.speed <= MAX_SPEED:
            raise ValueError(f"speed is between 0.01 and {MAX_SPEED}, not {options.speed:g}")
        asyncio.run(_serve(parse_scenario(content), options))
    except (ValueError, OSError) as error:
        if options.child:
            print(json.dumps({"error": str(error)}), flush=True)
        else:
            print(f"siterack-sim: {error}", file=sys.stderr)
        sys.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="siterack-sim", description="Run a simulated test site on pseudo-terminals and loopback sockets."
    )
    parser.add_argument("--scenario", type=Path, metavar="FILE.toml", help="the rack, mechanics and radio to simulate")
    parser.add_argument("--speed", type=float, default=1.0, metavar="N", help="run the site N times faster")
    parser.add_argument("--config-out", type=Path, metavar="FILE", help="write a siterackd configuration for this site")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    return parser


def _read(path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_SCENARIO_BYTES + 1)
        if len(content) > _MAX_SCENARIO_BYTES:
            raise ValueError("it is over 1 MiB")
        return tomllib.loads(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a scenario in TOML: {error}") from None


async def _serve(scenario: Scenario, options: argparse.Namespace) -> None:
    loop, finished = asyncio.get_running_loop(), asyncio.Event()
    with tempfile.TemporaryDirectory(prefix="siterack-sim-") as folder:
        site = Site(scenario, Clock(options.speed), Path(folder))
        await site.start()
        control = TcpPort(partial(ControlServer, site))
        await control.listen()
        address = f"{HOST}:{control.number}"
        if options.config_out:
            _write_config(
                options.config_out, site.devices | {"simulation": {"control": address, "speed": options.speed}}
            )
        if options.child:
            loop.add_reader(sys.stdin, finished.set)  # Nothing more is sent, so only its end makes it readable.
            print(json.dumps({"devices": site.devices, "control": address}), flush=True)
        else:
            for number in _SIGNALS:
                loop.add_signal_handler(number, finished.set)
            print(_introduction(site, address, options), flush=True)
        await finished.wait()


def _write_config(path: Path, tables: dict[str, dict[str, Any]]) -> None:
    lines = [_CONFIG_HEADING]
    for name, table in tables.items():
        lines += [
            "",
            f"[{name}]",
            *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()),
        ]
    try:
        if path.is_file() and path.stat().st_size and not path.read_bytes().startswith(_CONFIG_HEADING.encode()):
            raise ValueError(f"{path} exists, and siterack-sim did not write it: choose another name")
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


def _introduction(site: Site, address: str, options: argparse.Namespace) -> str:
    lines = [f"A simulated site is running at {options.speed:g} times real speed."]
    for role, device in site.devices.items():
        where = f"on {device['link']}" if "link" in device else "in the receiver"
        details = (("GPIB address", "prologix_address"), ("axis", "axis"))
        where += "".join(f", {label} {device[key]}" for label, key in details if key in device)
        lines.append(f"  {role:<10} {device['driver']} {where}")
    lines.append(f"  {'control':<10} {address}")
    if options.config_out:
        lines.append(f"Start a daemon on it with: siterackd --config {options.config_out}")
    return "\n".join([*lines, "Ctrl-C ends it."])
