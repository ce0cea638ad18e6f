"""The radio through the real wires: the control port, and a trace that takes its time on GPIB."""

import pytest

from siterack.drivers.roles.rf import Sweep
from tests.support.sim import simulated_rack
from tests.support.waiting import until


def test_equipment_and_mistakes_change_on_a_running_site():
    rack = {"receiver_model": "FSL", "receiver_port": "prologix"}
    with simulated_rack({"rack": rack, "radio": {"site": "far"}}, speed=5, roles=["receiver"]) as (sim, devices):
        receiver, call = devices.receiver, sim.control.call

        def level_dbuv():
            receiver.start()
            until(receiver.done)
            return receiver.fetch().level_dbuv.max()

        receiver.configure(Sweep(390e6, 410e6, 16001, 100e3))
        call("arrange", setup={"path": "equipment", "equipment_on": True})
        call("equip", equipment={"sources": [{"frequency_hz": 400e6, "strength_dbuv_m": 80}]})
        right_dbuv = level_dbuv()
        call("mistake", name="extra-pad", size_db=4)
        assert right_dbuv - level_dbuv() == pytest.approx(4, abs=0.1)
        with pytest.raises(ValueError, match="antenna-unplugged"):
            call("mistake", name="unplugged")
        with pytest.raises(ValueError, match="sorces: unknown key"):
            call("equip", equipment={"sorces": []})
        call("mistake")
        assert level_dbuv() == pytest.approx(right_dbuv, abs=0.1)
