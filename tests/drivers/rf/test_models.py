"""The tables of models: who is accepted, and that each does on its emulator what its row says."""

from dataclasses import replace

import pytest

from siterack.drivers.catalog import build
from siterack.drivers.clock import Clock
from siterack.drivers.config import DeviceConfig
from siterack.drivers.errors import DeviceError
from siterack.drivers.rf.catalog import RECEIVERS
from siterack.drivers.rf.settings import says
from siterack.drivers.sim.launch import SimProcess
from siterack.drivers.sim.rf import catalog as emulators
from tests.drivers.rf.emulated_rack import BAND, QUASI_PEAK, rack_of
from tests.support.sim import drivers_for

RELATIVES = {
    "rs": (
        "Rohde&Schwarz",
        "FSL-6 FSVA3044 FSV-7 ESR-26 ESR3 ESU ESW-26 FSW-26 ESRP-7 ESL-3 ESCI-7 ESPI-3 FSP-7 FSU-8 FPL1003 ZVL-6",
    ),
    "rs-znb": ("Rohde-Schwarz", "ZNB8-4Port ZNBT8-8Port ZNA26-2Port ZNL3-2Port ZVL-6"),
    "keysight-x": ("Keysight Technologies", "N9020A N9030B N9038A N9000A N9010A N9010B N9040B N9048B"),
    "keysight-ena": ("Agilent Technologies", "E5061B E5062A E5071C E5063A E5080B"),
    "siglent-ssa": ("Siglent Technologies", "SSA3032X SSA3075X-R SVA1015X SVA1032X"),
    "rigol-dsa": ("RIGOL TECHNOLOGIES", "DSA815 DSA815-TG DSA832E DSA875 DSA710 RSA3045 RSA5065"),
}
EMULATED = [
    pytest.param(driver, model, hardware, id=f"{driver}-{model}")
    for driver, family in emulators.RECEIVERS.items()
    for model, hardware in family.models.items()
]


@pytest.mark.parametrize("driver", RELATIVES)
def test_close_relatives_are_known_and_strangers_are_not(driver):
    family, (maker, names) = RECEIVERS[driver].family, RELATIVES[driver]
    for name in names.split():
        assert family.knows(f"{maker},{name},100001,1.0"), name
        assert not family.knows(f"Somebody Else,{name},100001,1.0")
    for stranger in ("SMB100A", "N5181A", "DS1054Z", "SDS1104X-E", "FSH4", ""):
        assert not family.knows(f"{maker},{stranger},100001,1.0"), stranger
    assert all(family.find(model.example) is model for model in family.models)


def test_a_keyword_is_read_short_or_long_in_any_case_and_nothing_else_is():
    assert all(says(reply, ("POSitive",)) for reply in ("POS", "POSitive", "positive", '"pos"', "'POSITIVE' "))
    assert says("REAL,+32", ("REAL,32",))
    assert not any(says(reply, ("POSitive",)) for reply in ("", "PO", "POSI", "NEG", "POSITIVELY"))


@pytest.mark.parametrize(
    ("receiver", "source", "message"),
    [
        ({"treat_as": "N9020A"}, {}, "not an R&S analyser or receiver: name a model such as FSL-6"),
        ({}, {"treat_as": "FSL-6"}, "part of the receiver"),
    ],
)
def test_treat_as_must_name_a_model_of_the_driver(receiver, source, message):
    tables = {
        "receiver": DeviceConfig(driver="rs", link="/dev/never-opened", **receiver),
        "source": DeviceConfig(driver="tracking", **source),
    }
    with pytest.raises(ValueError, match=message):
        build(tables, Clock())


@pytest.mark.long
def test_an_unknown_model_is_driven_only_when_the_configuration_says_as_what():
    with SimProcess({}, 100) as sim:
        sim.control.call("inject", device="receiver", fault="wrong-model")
        with drivers_for(sim, 100, ("receiver",)) as devices, pytest.raises(DeviceError) as caught:
            devices.receiver.connect()
        assert "treat_as" in caught.value.remedy
        with drivers_for(sim, 100, ("receiver",), receiver={"treat_as": "ESR-7"}) as devices:
            identity = devices.receiver.connect()
            assert identity.treated_as == "ESR-7" != identity.model
            assert devices.receiver.abilities.time_domain


@pytest.mark.long
@pytest.mark.parametrize(("driver", "model", "hardware"), EMULATED)
def test_every_emulated_model_reads_true_and_takes_the_time_estimated(driver, model, hardware):
    source = "tracking" if hardware.generator_dbm else "rs-smb"
    with rack_of({"receiver": driver, "receiver_model": model, "source": source}) as rack:
        rack.restore()
        rack.assert_reads_true()
        can = rack.receiver.abilities
        if "quasi-peak" in can.detectors:
            rack.receiver.configure(QUASI_PEAK)
            rack.source.tune(QUASI_PEAK.start_hz)
            rack.assert_reads_true()
        rack.assert_times_are_as_estimated()
        rack.receiver.configure(replace(BAND, attenuation_db=can.max_attenuation_db, points=can.points[-1]))
