"""What the page is given of each kind of result."""

import json
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from siterack.client.api import parse_result
from siterack.client.web import results
from tests.client.reports.conftest import measured  # noqa: F401 - a fixture

pytestmark = pytest.mark.long


def view(result):
    link = SimpleNamespace(client=lambda: nullcontext(SimpleNamespace(result=lambda job: result)))
    return json.loads(results.view(link, result.id))


def test_each_kind_is_plotted_and_an_unknown_one_keeps_its_verdict(measured):  # noqa: F811
    shown = {name: view(result) for name, result in measured.drafts.items()}
    for name, page in shown.items():
        assert page["verdict"] == measured.drafts[name].verdict
        assert page["charts"]
        for chart in page["charts"]:
            assert all(len(curve["value"]) == len(curve["frequency_hz"]) > 0 for curve in chart["curves"]), name

    def first_chart(name):
        return {curve["name"]: curve for curve in shown[name]["charts"][0]["curves"]}

    assert first_chart("nsa")["Inconclusive"]["frequency_hz"].count(600e6)
    assert "Fail" in first_chart("volume")
    assert first_chart("emission")["Final quasi-peak: fail"]["frequency_hz"][0] == pytest.approx(140e6, abs=1e5)
    antenna = measured.drafts["ssm"].antennas[0]
    assert first_chart("ssm")[antenna.name]["value"] == antenna.af_db

    later = view(parse_result(measured.drafts["volume"].model_dump(mode="json") | {"kind": "later"}))
    assert (later["verdict"], later["shown"], later["charts"]) == ("fail", shown["volume"]["shown"], [])
