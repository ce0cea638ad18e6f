"""Keys and roles, on loopback."""

import json
import subprocess

import pytest

from siterack.client import Client, InputError, NoReply, RpcError
from siterack.client.connection import Connection
from siterack.client.keys import new_key
from siterack.daemon.server.sockets import endpoints
from siterack.daemon.store.keys import AdmittedKeys
from tests.support.cli import BIN, siterack
from tests.support.waiting import until


def administer(site, *arguments):
    command = [BIN / "siterackd", "--state-dir", site.state_dir, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_keys_roles_and_revocation(open_site, tmp_path, monkeypatch):
    site = open_site(config={"daemon": {"require_keys": True}}, start=False)
    public = siterack("key", "new", tmp_path / "admin").stdout.strip()
    server_key = administer(site, "--admit", "chief", "admin", public).split()[-1]
    site.connection = Connection(site.address, tmp_path / "admin", server_key)
    site.start()
    AdmittedKeys(site.state_dir).admit("guest", "observer", new_key(tmp_path / "observer"))
    new_key(tmp_path / "stranger")
    guest = Client(site.address, key_file=tmp_path / "observer", server_key=server_key)

    for keys in ({}, {"key_file": tmp_path / "stranger", "server_key": server_key}):
        with pytest.raises(NoReply, match="key"):
            Client(site.address, timeout_s=0.3, **keys).move_mast(2)
    until(lambda: "Refused the key" in site.log)
    with pytest.raises(RpcError, match="guest has observer"):
        guest.move_mast(2)
    assert site.control("state")["motion_commands"] == 0
    guest.stop()
    trail = until(lambda: len(entries := site.call("audit.list")["entries"]) == 2 and entries)
    assert [(e["sender"], e["outcome"]) for e in trail] == [("guest", "ok"), ("guest", "forbidden")]
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "admin", site.state_dir / "server.key")} == {0o600}

    monkeypatch.setenv("SITERACK_HOME", str(tmp_path))
    siterack("site", "add", "챔버 2", site.address, "--key", tmp_path / "admin", "--server-key", server_key)
    siterack("--site", "챔버 2", "reset")

    def hears(socket):
        """Whether the event that follows reaches a subscriber."""
        site.call("lease.release", lease=site.call("lease.acquire", holder="ping")["token"])
        seq, heard = site.call("status")["seq"], set()
        while socket.poll(100):
            heard.add(json.loads(socket.recv())["seq"])
        return seq in heard

    theirs = Connection(site.address, tmp_path / "observer", server_key).subscribe()
    with theirs, site.connection.subscribe() as ours:
        until(lambda: hears(theirs))
        administer(site, "--revoke", "guest")
        with pytest.raises(RpcError, match="revoked"):
            guest.status()
        until(lambda: not hears(theirs))
        until(lambda: hears(ours))
        assert not hears(theirs)


def test_only_a_loopback_address_goes_without_keys():
    hosts = {"127.0.0.1": True, "localhost": True, "[::1]": True, "*": False, "0.0.0.0": False, "eth0": False}
    assert {host: endpoints(f"tcp://{host}:5570")[2] for host in hosts} == hosts


def test_a_key_is_never_overwritten_nor_used_when_others_can_read_it(tmp_path):
    public = new_key(path := tmp_path / "key")
    with pytest.raises(InputError, match="exists"):
        new_key(path)
    path.chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        Client(key_file=path, server_key=public)
