"""Who may use the daemon from afar: the server's key, and the list of admitted clients in the state directory."""

import json
import logging
import os
import re
from dataclasses import dataclass
from pathlib import Path

from siterack.daemon.config import ConfigError
from siterack.protocol import keys
from siterack.protocol.methods import ROLES, Role

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Admitted:
    name: str
    role: Role


def hand_over(path: Path) -> None:
    """Give a file that root made to the owner of its folder, who is the service's user."""
    if os.geteuid() == 0:
        folder = path.parent.stat()
        os.chown(path, folder.st_uid, folder.st_gid)


class AdmittedKeys:
    def __init__(self, state_dir: Path) -> None:
        self._key_path, self._list_path = state_dir / "server.key", state_dir / "clients.json"
        self._seen: tuple[object, dict[str, Admitted]] = (None, {})

    def server_secret(self) -> bytes:
        """Made when it is first needed."""
        try:
            if not self._key_path.exists():
                keys.create(self._key_path)
                hand_over(self._key_path)
            return keys.load(self._key_path)
        except ValueError as error:
            raise ConfigError(str(error)) from None

    def clients(self) -> dict[str, Admitted]:
        """By public key. Read again whenever the file has changed; a damaged file admits nobody."""
        try:
            found = self._list_path.stat()
        except OSError:
            return {}
        if (stamp := (found.st_ino, found.st_mtime_ns, found.st_size)) != self._seen[0]:
            try:
                self._seen = (stamp, self.read())
            except ConfigError as error:
                log.error("%s", error, extra={"code": "forbidden"})
                self._seen = (stamp, {})
        return self._seen[1]

    def read(self) -> dict[str, Admitted]:
        try:
            listed = json.loads(self._list_path.read_bytes()) if self._list_path.exists() else {}
            return {key: Admitted(entry["name"], ROLES[ROLES.index(entry["role"])]) for key, entry in listed.items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise ConfigError(
                f"cannot read {self._list_path} ({error}); remove it, and admit the clients again"
            ) from None

    def admit(self, name: str, role: str, key_text: str) -> None:
        """A name that is admitted already gets the new key and role."""
        if not re.fullmatch(r"\w[\w .@-]{0,63}", name) or name == "local":
            raise ConfigError(f"{name!r} cannot be a client's name; use up to 64 letters and digits, and not 'local'")
        if role not in ROLES:
            raise ConfigError(f"{role!r} is no role; give one of {', '.join(ROLES)}")
        try:
            key = keys.to_text(keys.from_text(key_text))
        except ValueError as error:
            raise ConfigError(str(error)) from None
        others = {known: client for known, client in self.read().items() if client.name != name}
        if key in others:
            raise ConfigError(f"that key is admitted as {others[key].name}; revoke that name, or make another key")
        self._write(others | {key: Admitted(name, role)})

    def revoke(self, name: str) -> None:
        clients = self.read()
        if name not in (names := [client.name for client in clients.values()]):
            raise ConfigError(f"no client is called {name!r}; there are: {', '.join(names) or 'none'}")
        self._write({key: client for key, client in clients.items() if client.name != name})

    def _write(self, clients: dict[str, Admitted]) -> None:
        fresh = self._list_path.with_suffix(".new")
        with fresh.open("w") as file:
            json.dump({key: vars(client) for key, client in clients.items()}, file, indent=1)
            file.flush()
            os.fsync(file.fileno())
        fresh.chmod(0o600)
        hand_over(fresh)
        fresh.replace(self._list_path)
