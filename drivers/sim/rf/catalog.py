"""The emulator for each receiver and source driver."""

from collections.abc import Callable

from siterack.drivers.clock import Clock
from siterack.drivers.sim.emulator import Emulator
from siterack.drivers.sim.radio.site import Radio
from siterack.drivers.sim.rf import hp, keysight, network, rigol, rohde, siglent
from siterack.drivers.sim.rf.generators import GENERATORS, SignalGenerator
from siterack.drivers.sim.rf.sweeper import Hardware

RECEIVERS: dict[str, tuple[Callable[[Hardware, Radio, Clock, bool], Emulator], dict[str, Hardware]]] = {
    "rs": (rohde.Rohde, rohde.MODELS),
    "keysight-x": (keysight.KeysightX, keysight.MODELS),
    "siglent-ssa": (siglent.Siglent, siglent.MODELS),
    "rigol-dsa": (rigol.Rigol, rigol.MODELS),
    "hp-856x": (lambda hardware, radio, clock, _: hp.Hp856x(hardware, radio, clock), hp.MODELS),
    "keysight-ena": (network.Ena, network.ENA_MODELS),
    "rs-znb": (network.Znb, network.ZNB_MODELS),
}


def build_emulators(
    receiver: str, receiver_model: str | None, source: str, radio: Radio, clock: Clock
) -> dict[str, Emulator]:
    """The "receiver", and the "source" unless it is the receiver's own. Without a model, the family's first."""
    if receiver not in RECEIVERS:
        raise ValueError(f"no simulated receiver {receiver!r}: choose from {', '.join(RECEIVERS)}")
    if source != "tracking" and source not in GENERATORS:
        raise ValueError(f"no simulated source {source!r}: choose from tracking, {', '.join(GENERATORS)}")
    family, models = RECEIVERS[receiver]
    hardware = models.get(receiver_model.upper() if receiver_model else next(iter(models)))
    if hardware is None:
        raise ValueError(f"no simulated {receiver} model {receiver_model!r}: choose from {', '.join(models)}")
    if source != "tracking":
        if hardware.network:
            raise ValueError(f"{receiver} measures only its own source: choose the source tracking")
        return {"receiver": family(hardware, radio, clock, False), "source": SignalGenerator(source, radio)}
    if hardware.generator_dbm is None:
        raise ValueError(f"{receiver} has no tracking generator: choose a source from {', '.join(GENERATORS)}")
    return {"receiver": family(hardware, radio, clock, True)}
