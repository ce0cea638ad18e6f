"""The emulator for each receiver and source driver."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from siterack.drivers.clock import Clock
from siterack.drivers.sim.emulator import Emulator
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf import hp, keysight, network, rigol, rohde, siglent
from siterack.drivers.sim.rf.analyser import Analyser
from siterack.drivers.sim.rf.generators import GENERATORS, SignalGenerator
from siterack.drivers.sim.rf.hardware import Hardware
from siterack.drivers.sim.scenario import Rack


@dataclass(frozen=True)
class Family:
    emulator: Callable[[Hardware, Radio, Clock], Emulator]
    models: dict[str, Hardware]
    """The first is the default."""


RECEIVERS = {
    "rs": Family(rohde.Rohde, rohde.MODELS),
    "keysight-x": Family(keysight.KeysightX, keysight.MODELS),
    "siglent-ssa": Family(siglent.Siglent, siglent.MODELS),
    "rigol-dsa": Family(rigol.Rigol, rigol.MODELS),
    "hp-856x": Family(hp.Hp856x, hp.MODELS),
    "keysight-ena": Family(network.Ena, network.ENA_MODELS),
    "rs-znb": Family(network.Znb, network.ZNB_MODELS),
}


def build_emulators(rack: Rack, radio: Radio, clock: Clock) -> dict[str, Emulator]:
    """The "receiver", and the "source" unless it is the receiver's own."""
    if rack.receiver not in RECEIVERS:
        raise ValueError(f"no simulated receiver {rack.receiver!r}: choose from {', '.join(RECEIVERS)}")
    if rack.source != "tracking" and rack.source not in GENERATORS:
        raise ValueError(f"no simulated source {rack.source!r}: choose from tracking, {', '.join(GENERATORS)}")
    emulators = {"receiver": RECEIVERS[rack.receiver].emulator(_fitted(rack), radio, clock)}
    if rack.source != "tracking":
        emulators["source"] = SignalGenerator(rack.source, radio, rack.source_options)
    return emulators


def receiver_top_hz(receiver: Emulator) -> float:
    assert isinstance(receiver, Analyser | hp.Hp856x)
    return receiver.sweeper.hardware.high_hz


def _fitted(rack: Rack) -> Hardware:
    """The rack's model with its options. It has a tracking generator only if that is the rack's source."""
    models = RECEIVERS[rack.receiver].models
    hardware = models.get(rack.receiver_model.upper() if rack.receiver_model else next(iter(models)))
    if hardware is None:
        known = ", ".join(models)
        raise ValueError(f"no simulated {rack.receiver} model {rack.receiver_model!r}: choose from {known}")
    tracking = rack.source == "tracking"
    if hardware.network and not tracking:
        raise ValueError(f"{rack.receiver} measures only its own source: choose the source tracking")
    if tracking and hardware.generator_dbm is None:
        name = rack.receiver_model or rack.receiver
        raise ValueError(f"{name} has no tracking generator: choose a source from {', '.join(GENERATORS)}")
    options = hardware.options if rack.receiver_options is None else rack.receiver_options
    if not tracking:
        options = tuple(option for option in options if option != hardware.generator_option)
    has_generator = tracking and hardware.generator_option in (None, *options)
    return replace(
        hardware,
        options=options,
        other_identity=rack.receiver_identity,
        generator_dbm=hardware.generator_dbm if has_generator else None,
        on_socket=rack.port("receiver") == "socket",
    )
