"""The `siterackd` command."""

import argparse
import errno
import gc
import logging
import os
import re
import signal
import sys
import tempfile
import threading
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from pathlib import Path
from typing import Any, NoReturn

from siterack.daemon.config import ConfigError, validate
from siterack.daemon.service import logs
from siterack.protocol import VERSION
from siterack.protocol.documents import MAX_TOML_BYTES, decode, read_bytes, read_toml
from siterack.protocol.errors import RpcError

BAD_INPUT, RACK_FAULT = 2, 3
_STATE_DIR_LINE = re.compile(r"""^\s*state_dir\s*=\s*["']([^"'\n]+)["']""", re.MULTILINE)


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
    add("--doctor", action="store_true", help="print what `siterack doctor` shows, as JSON, while no daemon runs")
    add("--daily-backup", type=int, metavar="KEEP", help="copy the store into its folder backups, keeping the last few")
    add("--trust-clock", action="store_true", help="take the clock's time for true, although it has gone back")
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


def _read_what_can_be(path: Path) -> dict[str, Any]:
    """Of a file that is no valid TOML, only the line that names the state directory."""
    try:
        return read_toml(path)
    except ValueError:
        with suppress(OSError, ValueError):
            if named := _STATE_DIR_LINE.search(decode(read_bytes(path, MAX_TOML_BYTES))):
                return {"daemon": {"state_dir": named[1]}}
    return {}


def _state_dir(options: argparse.Namespace, document: dict[str, Any]) -> Path:
    serving = document.get("daemon")
    configured = serving.get("state_dir") if isinstance(serving, dict) and not options.sim else None
    if options.state_dir:
        return Path(options.state_dir)
    if configured and isinstance(configured, str):
        return Path(options.config.parent / Path(configured).expanduser())
    return Path(os.environ.get("STATE_DIRECTORY") or Path.home() / ".local" / "state" / "siterack")


def _alone_with(state_dir: Path) -> AbstractContextManager[None]:
    """Refuses to speak to devices that a daemon has. It makes no state directory."""
    from siterack.daemon.store.database import owning

    return owning(state_dir) if os.access(state_dir / "lock", os.W_OK) else nullcontext()


def _run(options: argparse.Namespace) -> bool:
    """False if a device is not as it should be."""
    if (options.safe or options.doctor) and not options.sim:
        document = _read_what_can_be(options.config)
        return _make_safe_or_check_up(options, document, _state_dir(options, document))
    document, origin = _read(options.config), str(options.config or "the configuration")
    config = validate(document, origin) if options.config and not options.sim else None
    state_dir = _state_dir(options, document)
    if _administers(options):
        from siterack.daemon.service.administer import administer

        administer(options, state_dir)
        return True

    gc.disable()  # Modules live for ever: looking through them costs at the start, and at each later collection.
    from siterack.daemon import daemon, simulation
    from siterack.daemon.service import device_check

    gc.freeze()
    gc.enable()

    with ExitStack() as stack:
        if not config:
            scenario, speed = _read(options.scenario), options.speed or 1.0
            config = stack.enter_context(simulation.simulated_site(document, origin, scenario, speed, options.prompts))
            # A rehearsal must not write to the real site's store, whatever its configuration says.
            state_dir = options.state_dir or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="siterack-")))
        if options.safe:
            return _make_safe_or_check_up(options, config.model_dump(), state_dir)
        if options.check:
            with _alone_with(state_dir):
                if options.dialogue:
                    return device_check.check_and_record(config, options.dialogue)
                return device_check.check(config)
        daemon.serve(config, options.listen or config.daemon.listen, state_dir, None if options.sim else options.config)
    return True


def _make_safe_or_check_up(options: argparse.Namespace, document: dict[str, Any], state_dir: Path) -> bool:
    """Neither needs the configuration to be valid."""
    with _alone_with(state_dir):
        if options.safe:
            from siterack.daemon.service.safe import make_safe

            return make_safe(document, state_dir)
        from siterack.daemon.service import device_check, doctor

        checkup = doctor.check_up(options.config, state_dir, device_check.findings)
        print(checkup.model_dump_json())
        return all(finding.ok for finding in checkup.findings)


def _administers(options: argparse.Namespace) -> bool:
    of_the_store = options.backup or options.daily_backup or options.restore or options.trust_clock
    return bool(of_the_store or options.admit or options.clients or options.revoke is not None)


def _fail(status: int, message: str) -> NoReturn:
    logs.tell(f"siterackd: {message}", logging.ERROR, sys.stderr)
    sys.exit(status)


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
    if options.doctor and options.sim:
        command.error("--doctor goes with --config, not with --sim")
    if options.daily_backup is not None and options.daily_backup < 1:
        command.error("--daily-backup takes the number of backups to keep, from 1")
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
        _fail(BAD_INPUT, str(error))
    except OSError as error:
        if error.errno == errno.ENOSPC:  # That may pass, so the service is to try again.
            _fail(RACK_FAULT, f"the disk is full ({error}); free some space")
        _fail(BAD_INPUT, f"{error}; check the path and its permissions")
    except RpcError as error:
        _fail(RACK_FAULT, f"{error.message}. {error.remedy}")
    except KeyboardInterrupt:
        command.exit(RACK_FAULT if options.check or options.safe or _administers(options) else 0)
