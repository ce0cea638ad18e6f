"""The receiver and source drivers by the names that a configuration gives them."""

from collections.abc import Callable
from typing import Any

from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig, unknown_driver
from siterack.drivers.links.base import LinkFactory
from siterack.drivers.rf.analyser import Analyser
from siterack.drivers.rf.generators import GENERATORS, build_generator
from siterack.drivers.rf.receivers.hp import Hp856x
from siterack.drivers.rf.receivers.keysight import KeysightX
from siterack.drivers.rf.receivers.network import Ena, NetworkAnalyser, Znb
from siterack.drivers.rf.receivers.rigol import Rigol
from siterack.drivers.rf.receivers.rohde import Rohde
from siterack.drivers.rf.receivers.siglent import Siglent
from siterack.drivers.roles.rf import Receiver, Source

RECEIVERS: dict[str, type[Analyser[Any]]] = {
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
        raise ValueError(f"receiver: {unknown_driver(receiver.driver, RECEIVERS)}")
    if source and source.driver not in SOURCES:
        raise ValueError(f"source: {unknown_driver(source.driver, SOURCES)}")
    analyser = RECEIVERS[receiver.driver](link_for(receiver), clock, receiver.treat_as) if receiver else None
    if source is None:
        return analyser, None
    if source.driver != "tracking":
        if isinstance(analyser, NetworkAnalyser):
            raise ValueError("a network analyser measures only its own source: use the source 'tracking'")
        return analyser, build_generator(source.driver, link_for(source), clock, source.treat_as)
    if source.link or source.prologix_address is not None:
        raise ValueError("the source 'tracking' shares the receiver's link: give it none of its own")
    if source.treat_as or source.command_gap_s is not None:
        raise ValueError("the source 'tracking' is part of the receiver: put treat_as and command_gap_s there")
    own = analyser.own_source() if analyser else None
    if own is None:
        lack = f"{receiver.driver!r} has none" if receiver else "there is no receiver"
        raise ValueError(f"the source 'tracking' is the receiver's generator, and {lack}: use {', '.join(GENERATORS)}")
    return analyser, own
