"""The receiver and source drivers by the names that a configuration gives them."""

from collections.abc import Callable

from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.links.base import LinkFactory
from siterack.drivers.rf.analyser import Analyser
from siterack.drivers.rf.generators import GENERATORS, build_generator
from siterack.drivers.rf.hp import Hp856x
from siterack.drivers.rf.keysight import KeysightX
from siterack.drivers.rf.network import Ena, NetworkAnalyser, Znb
from siterack.drivers.rf.rigol import Rigol
from siterack.drivers.rf.rohde import Rohde
from siterack.drivers.rf.siglent import Siglent
from siterack.drivers.roles.rf import Receiver, Source

RECEIVERS: dict[str, type[Analyser]] = {
    "rs": Rohde,
    "keysight-x": KeysightX,
    "siglent-ssa": Siglent,
    "rigol-dsa": Rigol,
    "hp-856x": Hp856x,
    "keysight-ena": Ena,
    "rs-znb": Znb,
}
SOURCES = ("tracking", *GENERATORS)


def build_rf(
    receiver: DeviceConfig | None,
    source: DeviceConfig | None,
    link_for: Callable[[DeviceConfig], LinkFactory],
    clock: Clock,
) -> tuple[Receiver | None, Source | None]:
    """The two drivers, with nothing opened. Raises `ValueError` for an unknown driver or an impossible pairing."""
    if receiver and receiver.driver not in RECEIVERS:
        raise ValueError(f"unknown receiver driver {receiver.driver!r}: choose from {', '.join(RECEIVERS)}")
    if source and source.driver not in SOURCES:
        raise ValueError(f"unknown source driver {source.driver!r}: choose from {', '.join(SOURCES)}")
    analyser = RECEIVERS[receiver.driver](link_for(receiver), clock) if receiver else None
    if source is None:
        return analyser, None
    if source.driver != "tracking":
        if isinstance(analyser, NetworkAnalyser):
            raise ValueError("a network analyser measures only its own source: use the source 'tracking'")
        return analyser, build_generator(source.driver, link_for(source))
    if source.link or source.prologix_address is not None:
        raise ValueError("the source 'tracking' shares the receiver's link: give it none of its own")
    own = analyser.own_source() if analyser else None
    if own is None:
        lack = f"{receiver.driver!r} has none" if receiver else "there is no receiver"
        raise ValueError(f"the source 'tracking' is the receiver's generator, and {lack}: use {', '.join(GENERATORS)}")
    return analyser, own
