"""Error tables, spellings, pacing and identities, between each driver and its emulator."""

import pytest

from siterack.drivers.errors import DeviceError, PassingError
from tests.support.stepped import FAMILIES, SteppedSite


def connected(family="emcenter", *quirks):
    site = SteppedSite(family, quirks=quirks, start=False)
    mast = site.driver("mast")
    mast.connect()
    return site, mast


def error_of(action, *arguments):
    with pytest.raises(DeviceError) as caught:
        action(*arguments)
    return caught.value.code, isinstance(caught.value, PassingError)


@pytest.mark.parametrize("quirks", [(), ("old-errors",), ("old-prefix", "old-errors", "echo-errors", "trailing-nul")])
@pytest.mark.parametrize("target_m", [7.0, 0.2])
def test_an_emcenter_refuses_a_target_in_either_table_of_errors(quirks, target_m):
    _, mast = connected("emcenter", *quirks)
    assert error_of(mast.seek, target_m) == ("move-refused", False)


def test_error_7_is_a_passing_parity_error_in_the_new_table():
    site, mast = connected()
    site.inject("parity")
    assert error_of(mast.seek, 2.0) == ("controller-error", True)


def test_error_3_is_a_passing_invalid_command_in_the_old_table():
    site, mast = connected("emcenter", "old-errors")
    site.link.spoil = lambda command, reply: "ERROR 3" if "SK" in command else reply
    assert error_of(mast.seek, 2.0) == ("controller-error", True)


@pytest.mark.parametrize("family", FAMILIES)
def test_replies_are_read_in_any_case(family):
    site = SteppedSite(family, start=False)
    site.link.spoil = lambda command, reply: reply.swapcase()
    site.start()
    site.move("mast", 1.2, "V")
    assert error_of(site.driver("mast").seek, 7.0)[0] == "move-refused"


def test_an_ncd_loses_hasty_commands_so_its_driver_pauses():
    site, mast = connected("ncd-tcp")
    assert mast.position() == 1.0
    site.link.gap_s = 0.0
    assert error_of(mast.position) == ("no-reply", True)


@pytest.mark.parametrize("model", ["MCU", "FCU"])
def test_the_ncds_relatives_are_accepted_under_their_own_names(model):
    site, mast = connected("ncd-gpib")
    site.link.spoil = lambda command, reply: reply.replace("NCD", model)
    assert (mast.connect().model, mast.connect().treated_as) == (model, None)


@pytest.mark.parametrize("family", FAMILIES)
def test_an_unknown_model_is_driven_only_if_the_configuration_says_as_what(family):
    site, mast = connected(family)
    site.inject("wrong-model")
    with pytest.raises(DeviceError) as caught:
        mast.connect()
    assert f'treat_as = "{mast.models[0]}"' in caught.value.remedy
    identity = site.driver("mast", treat_as=mast.models[0].lower()).connect()
    assert ("PSU-1" in identity.model, identity.treated_as) == (True, mast.models[0])
    with pytest.raises(ValueError, match=f"write {mast.models[0]}"):
        site.driver("mast", treat_as="FSL")


@pytest.mark.parametrize("family", FAMILIES)
def test_a_survey_asks_more_and_changes_nothing(family):
    site, mast = connected(family)
    asked = len(site.link.sent)
    mast.survey()
    assert len(site.link.sent) > asked + 1
    assert (site.truth()["motion_commands"], site.drives["mast"].speed_share) == (0, 1.0)
    assert not mast.state().moving
