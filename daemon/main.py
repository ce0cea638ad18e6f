"""The `siterackd` command."""

import argparse
import gc
import os
import signal
import sys
import tempfile
import threading
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

from siterack.daemon.config import ConfigError, validate
from siterack.protocol import VERSION
from siterack.protocol.documents import read_toml
from siterack.protocol.errors import RpcError

BAD_INPUT, RACK_FAULT = 2, 3


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="siterackd",
        description="The daemon that owns an EMC test site's mast, turntable and RF instruments.",
        epilog="Example: siterackd --sim --speed 20",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--version", action="version", version=f"siterackd {VERSION}")
    add("--config", type=Path, metavar="FILE", help="the site's TOML configuration")
    add("--listen", metavar="tcp://127.0.0.1:PORT", help="default port 5570; events are published on PORT + 1")
    add("--state-dir", type=Path, metavar="DIR", help="where jobs, the library and keys are kept")
    add("--dialogue", type=Path, metavar="FILE", help="with --check: ask the devices more, and save all that is said")
    add = parser.add_argument_group("simulated site").add_argument
    add("--sim", action="store_true", help="run on a simulated site; with --config, in place of its devices")
    add("--speed", type=float, metavar="N", help="run it N times faster, up to 1000")
    add("--scenario", type=Path, metavar="FILE", help="its rack, site, defects and equipment, in TOML")
    add("--prompts", action="store_true", help="ask the operator, as a real site would")
    add("--end-with-stdin", action="store_true", help="end when standard input does, and so with a parent process")
    add = parser.add_argument_group("instead of serving").add_mutually_exclusive_group().add_argument
    add("--check", action="store_true", help="identify each device, without moving or radiating")
    add("--safe", action="store_true", help="stop the axes and turn RF off")
    add("--backup", type=Path, metavar="FILE", help="copy the store, also while the daemon runs")
    add("--restore", type=Path, metavar="FILE", help="put a copy back, keeping the store that it replaces")
    add("--admit", nargs=3, metavar=("NAME", "ROLE", "KEY"), help="let a public key in as observer, operator or admin")
    add("--revoke", metavar="NAME", help="shut a client out, at once")
    add("--clients", action="store_true", help="list the admitted clients")
    return parser


def _read(path: Path | None) -> dict[str, Any]:
    try:
        return read_toml(path) if path else {}
    except ValueError as error:
        raise ConfigError(str(error)) from None


def _administer(options: argparse.Namespace, state_dir: Path) -> None:
    from siterack.daemon.store import backup
    from siterack.daemon.store.keys import AdmittedKeys
    from siterack.protocol import keys

    access = AdmittedKeys(state_dir)
    if options.backup:
        backup.back_up(state_dir, options.backup)
    elif options.restore:
        kept = backup.restore(state_dir, options.restore)
        print(f"Restored. The store that it replaces is kept as {kept}" if kept else "Restored.")
    elif options.revoke is not None:
        access.revoke(options.revoke)
    else:
        server_key = keys.to_text(keys.public_of(access.server_secret()))
        if options.admit:
            access.admit(*options.admit)
        for key, client in access.read().items():
            print(f"{key}  {client.role:<8}  {client.name}")
        print(f"The server's key: {server_key}")


def _run(options: argparse.Namespace) -> bool:
    """False if a device is not as it should be."""
    document, origin = _read(options.config), str(options.config or "the configuration")
    config = validate(document, origin) if options.config and not options.sim else None
    configured = (
        config and config.daemon.state_dir and options.config.parent / Path(config.daemon.state_dir).expanduser()
    )
    state_dir = Path(options.state_dir or configured or os.environ.get("STATE_DIRECTORY") or _usual_state_dir())
    if _administers(options):
        _administer(options, state_dir)
        return True

    gc.disable()  # Modules live for ever: looking through them costs at the start, and at each later collection.
    from siterack.daemon import daemon, simulation
    from siterack.daemon.service import device_check
    from siterack.daemon.store.database import owning

    gc.freeze()
    gc.enable()

    with ExitStack() as stack:
        if not config:
            scenario, speed = _read(options.scenario), options.speed or 1.0
            config = stack.enter_context(simulation.simulated_site(document, origin, scenario, speed, options.prompts))
            # A rehearsal must not write to the real site's store, whatever its configuration says.
            state_dir = options.state_dir or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="siterack-")))
        if options.check or options.safe:
            with owning(state_dir) if (state_dir / "lock").exists() else nullcontext():
                if options.dialogue:
                    return device_check.check_and_record(config, options.dialogue)
                return device_check.check(config) if options.check else device_check.make_safe(config)
        daemon.serve(config, options.listen or config.daemon.listen, state_dir)
    return True


def _administers(options: argparse.Namespace) -> bool:
    return bool(options.backup or options.restore or options.admit or options.clients or options.revoke is not None)


def _usual_state_dir() -> Path:
    return Path.home() / ".local" / "state" / "siterack"


def _end_with_stdin() -> None:
    while os.read(0, 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    command = parser()
    options = command.parse_args()
    if not (options.config or options.sim or (options.state_dir and _administers(options))):
        command.error("give --config FILE for a real site, or --sim for the simulated one")
    if not options.sim and (options.speed is not None or options.scenario or options.prompts):
        command.error("--speed, --scenario and --prompts go with --sim")
    if options.dialogue and not options.check:
        command.error("--dialogue goes with --check")
    if options.speed is not None and not 0 < options.speed <= 1000:
        command.error("--speed takes a number above 0 and up to 1000")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads cost memory, and the daemon's arrays are small.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # Looking for them reads every installed package.
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Until the server has its own: unwind, and clean up.
    if options.end_with_stdin:
        threading.Thread(target=_end_with_stdin, daemon=True).start()
    try:
        sys.exit(0 if _run(options) else RACK_FAULT)
    except ConfigError as error:
        command.exit(BAD_INPUT, f"siterackd: {error}\n")
    except OSError as error:
        command.exit(BAD_INPUT, f"siterackd: {error}; check the path and its permissions\n")
    except RpcError as error:
        command.exit(RACK_FAULT, f"siterackd: {error.message}. {error.remedy}\n")
    except KeyboardInterrupt:
        command.exit(RACK_FAULT if options.check or options.safe or _administers(options) else 0)
