"""The `siterackd` command."""

import argparse
import logging
import os
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from siterack.daemon.config import ConfigError, validate
from siterack.protocol import VERSION
from siterack.protocol.documents import read_toml
from siterack.protocol.errors import RpcError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="siterackd",
        description="The daemon that owns an EMC test site's mast, turntable and RF instruments.",
        epilog="Example: siterackd --sim --speed 20",
    )
    add = parser.add_argument
    add("--version", action="version", version=f"siterackd {VERSION}")
    add("--config", type=Path, metavar="FILE", help="the site's TOML configuration")
    add("--listen", metavar="tcp://127.0.0.1:PORT", help="default port 5570; events are published on PORT + 1")
    add("--state-dir", type=Path, metavar="DIR", help="where jobs and the library are kept")
    add = parser.add_argument_group("simulated site").add_argument
    add("--sim", action="store_true", help="run on a simulated site; with --config, in place of its devices")
    add("--speed", type=float, metavar="N", help="run it N times faster, up to 1000")
    add("--scenario", type=Path, metavar="FILE", help="its rack, site, defects and equipment, in TOML")
    add("--prompts", action="store_true", help="ask the operator, as a real site would")
    return parser


def _read(path: Path | None) -> dict[str, Any]:
    try:
        return read_toml(path) if path else {}
    except ValueError as error:
        raise ConfigError(str(error)) from None


def _run(options: argparse.Namespace) -> None:
    from siterack.daemon.daemon import serve
    from siterack.daemon.simulation import simulated_site

    document, origin = _read(options.config), str(options.config or "the configuration")
    with ExitStack() as stack:
        if options.sim:
            site = simulated_site(document, origin, _read(options.scenario), options.speed or 1.0, options.prompts)
            config = stack.enter_context(site)
            # A rehearsal must not write to the real site's store, whatever its configuration says.
            state_dir = options.state_dir or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="siterack-")))
        else:
            config = validate(document, origin)
            configured = config.daemon.state_dir and options.config.parent / Path(config.daemon.state_dir).expanduser()
            state_dir = options.state_dir or configured or _usual_state_dir()
        serve(config, options.listen or config.daemon.listen, state_dir)


def _usual_state_dir() -> Path:
    return Path(os.environ.get("STATE_DIRECTORY") or Path.home() / ".local" / "state" / "siterack")


def main() -> None:
    parser = _parser()
    options = parser.parse_args()
    if not (options.config or options.sim):
        parser.error("give --config FILE for a real site, or --sim for the simulated one")
    if not options.sim and (options.speed is not None or options.scenario or options.prompts):
        parser.error("--speed, --scenario and --prompts go with --sim")
    if options.speed is not None and not 0 < options.speed <= 1000:
        parser.error("--speed takes a number above 0 and up to 1000")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads cost memory, and the daemon's arrays are small.
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    try:
        _run(options)
    except ConfigError as error:
        parser.exit(2, f"siterackd: {error}\n")
    except RpcError as error:
        parser.exit(3, f"siterackd: {error.message}. {error.remedy}\n")
    except KeyboardInterrupt:
        sys.exit(130)
