"""`siterackd --safe` works whatever else is wrong."""

import pytest

from tests.support.daemon import toml
from tests.support.service import beside, safe, scanning, siterackd


@pytest.fixture
def killed(open_site):
    """A site whose daemon was killed with the mast on its way and RF on."""
    site = open_site(speed=4, scenario={"motion": {"mast_speed_m_s": 0.005, "mast_ramp_s": 0.05}})
    scanning(site)
    assert "another siterackd" in beside(site, "--safe", expect=2)
    site.end(kill=True)
    assert site.control("state")["mast_moving"]
    return site


def test_it_needs_neither_the_configuration_nor_the_store(killed):
    killed.config_path.write_text(f'[daemon]\nstate_dir = "{killed.state_dir}"\n[site\nnmae = ')
    (killed.state_dir / "siterack.db").write_bytes(b"damaged" * 1000)
    assert "RF is off" in siterackd("--config", killed.config_path, "--safe")
    assert safe(killed)["height_m"] < 3.9


def test_after_the_first_release_it_takes_the_devices_from_a_faulty_configuration(killed):
    (killed.state_dir / "devices.json").unlink()
    config = killed.config | {"sight": {"name": 3}, "mast": killed.config["mast"] | {"due": "soon"}}
    config["turntable"] = config["turntable"] | {"link": str(killed.folder / "unplugged")}
    killed.config_path.write_text(toml(config))
    assert "turntable could not be made safe" in beside(killed, "--safe", expect=3)
    assert safe(killed)["height_m"] < 3.9


def test_with_no_device_known_it_says_that_the_rack_is_not_safe(tmp_path):
    told = siterackd("--config", tmp_path / "absent.toml", "--state-dir", tmp_path, "--safe", expect=3)
    assert "emergency stop" in told
