"""A simulated rack that the daemon takes for a real one: a relay gives each device a serial number."""

import socket
import threading
from contextlib import ExitStack, contextmanager, suppress

from tests.support.daemon import running_site


class Relays(ExitStack):
    serial = "100001"

    def to(self, link):
        """Another link to the same device."""
        door = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.callback(door.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=self._accept, args=(door, int(link.split("::")[2])), daemon=True).start()
        return f"TCPIP::127.0.0.1::{door.getsockname()[1]}::SOCKET"

    def _accept(self, door, port):
        with suppress(OSError):
            while True:
                daemon = self.enter_context(door.accept()[0])
                device = self.enter_context(socket.create_connection(("127.0.0.1", port)))
                for ends in ((daemon, device), (device, daemon)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                sink.sendall(data.replace(b"SIMULATED", self.serial.encode()))
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


@contextmanager
def real_site(folder, config=None):
    """Not started yet. `site.relays.serial` is what the devices say; `site.rehearsal` is for a simulated run."""
    scenario = {"rack": {"positioner_port": "socket"}}
    with Relays() as relays, running_site(folder, scenario, config, start=False) as site:
        site.relays, site.rehearsal = relays, site.config
        links = {table["link"] for table in site.config.values() if table.get("link")}
        relayed = {link: relays.to(link) for link in links}
        site.config = {name: dict(table) for name, table in site.config.items() if name != "simulation"}
        for table in site.config.values():
            if table.get("link"):
                table["link"] = relayed[table["link"]]
        yield site
