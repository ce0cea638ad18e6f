"""The console's server against a real daemon, without a browser."""

import json
from types import SimpleNamespace

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from siterack.client.errors import InputError
from siterack.client.files.reader import MAX_FILE_BYTES
from siterack.client.sites import NamedSite
from siterack.client.web import forms, server
from siterack.client.web.link import FRESH_S, Link, TooLate
from siterack.protocol.methods import ClockReading
from siterack.protocol.specs import SPECS
from tests.client.web.console import frozen, running_console
from tests.support.daemon import running_site


def test_the_console(tmp_path, subtests):
    """One test, so that parallel runs share one site and one console."""
    checks = [only_its_own_page_with_a_token_is_served, a_watcher_can_only_stop, no_command_is_sent_late]
    checks += [typed_values_reach_the_daemon, a_prompt_is_answered_once, bad_requests_get_messages]
    with running_site(tmp_path) as site, running_console("--connect", site.address) as console:
        for check in checks:
            with subtests.test(check.__name__):
                check(site, console)


def only_its_own_page_with_a_token_is_served(site, console):
    page, token = console.request("GET", f"/?token={console.token}", Origin=None), console.token
    assert page.status == 200
    assert "default-src 'none'" in page.headers["content-security-policy"]
    assert "set-cookie" not in page.headers
    assert console.request("GET", f"/{token}/static/app.js").status == 200
    for path in ("/", "/?token=", "/?token=%ff", f"/?token={token[:-1]}", "/static/app.js", f"/x/about?token={token}"):
        assert console.request("GET", path).status == 403, path
    assert console.request("GET", f"/{token}/static/../access.py").status == 404
    assert console.request("GET", f"/?token={token}", Host="other.invalid", Origin=None).status == 403
    for origin in (None, "null", "http://other.invalid", f"{console.origin}0"):
        assert console.request("POST", f"/{token}/stop", Origin=origin).status == 403
        with pytest.raises(InvalidStatus, match="403"), console.socket(origin=origin):
            pass
    with pytest.raises(InvalidStatus, match="403"), console.socket("0" * 32):
        pass
    assert site.call("audit.list")["entries"] == []


def a_watcher_can_only_stop(site, console):
    assert console.token.encode() not in console.request("GET", f"/?token={console.watch_token}").content
    with console.socket(console.watch_token) as watcher, console.socket() as operator:
        assert "watching only" in watcher.command("mast.move", height_m="2")["error"]
        watcher.exchange(type="stop")
        site.status_when(lambda status: status["state"] == "stopped")
        assert "watching only" in watcher.command("reset")["error"]
        assert "error" not in operator.command("reset")
        assert "no command" in operator.command("job.prune", before="2100-01-01T00:00:00Z")["error"]
    assert site.control("state")["motion_commands"] == 0


def no_command_is_sent_late(site, console):
    move = {"type": "command", "method": "mast.move", "params": {"height_m": "3"}}
    with console.socket() as socket:
        now = socket.state()["shown_at"]
        for wrong in ({"time_s": now["time_s"] - FRESH_S}, {"time_s": now["time_s"] + 1000}, {"run": "earlier"}):
            assert "Not sent" in socket.exchange(**move, shown_at=now | wrong)["error"]
        assert "Not sent" in socket.exchange(**move)["error"]
        with frozen(site.process):
            with pytest.raises(TooLate):
                Link(NamedSite(address=site.address)).command("mast.move", {"height_m": 3}, ClockReading(**now))
            assert "does not answer" in socket.state(lambda state: state["lost"])["lost"]
        socket.state()
    assert "mast.move" not in [entry["method"] for entry in site.call("audit.list")["entries"]]


def typed_values_reach_the_daemon(site, console):
    with console.socket() as socket:
        assert "cannot read 'high'" in socket.command("mast.move", height_m="high")["error"]
        assert "limits" in socket.command("mast.move", height_m="40")["error"]
        assert "error" not in socket.command("mast.move", height_m="150 cm", polarization="")
        socket.state(lambda state: state["rack"]["mast_text"].startswith(("1.49", "1.50")))
    site.status_when(lambda status: status["state"] == "idle")
    inputs = {one["key"]: one for one in console.ask("form", kind="emission")}
    assert (inputs["start_mhz"]["label"], inputs["start_mhz"]["value"]) == ("Start (MHz)", "30")
    assert {"sim-a", "sim-b"} <= set(inputs["antenna"]["choices"])
    for key, line in (("limits", "fcc15-b-3m"), ("peak_limits", "fcc15-b-peak-3m")):
        assert [name for name in inputs[key]["choices"] if name.startswith("fcc15-b")] == [line]
    nearer = console.ask("dry-run", kind="emission", values={"distance_m": "3"})
    assert nearer["followed"] == ["Limits: cispr32-b-3m"]
    assert "“Start”: cannot read" in console.ask("dry-run", kind="emission", values={"start_mhz": "low"})["error"]
    checked = console.ask("dry-run", kind="emission", values={"start_mhz": "80", "stop_mhz": "0.2 GHz"})
    assert (checked["ok"], checked["followed"]) == (True, [])
    assert checked["spec"] == {"kind": "emission", "start_hz": 80e6, "stop_hz": 200e6}


def a_prompt_is_answered_once(site, console):
    with console.socket() as first, console.socket() as second:
        first.command("site.enter")
        prompt = second.state(lambda state: state["rack"]["prompt"])["rack"]["prompt"]
        assert "error" not in second.command("prompt.answer", id=prompt["id"])
        second.command("site.enter")
        assert "is not waiting" in first.command("prompt.answer", id=prompt["id"])["error"]
    assert site.call("status")["occupied"]


def bad_requests_get_messages(site, console):
    assert "no kind of job" in console.ask("dry-run", kind="other", values={})["error"]
    assert "no such question" in console.ask("queue", extra=1)["error"]
    assert "error" in console.post("ask/jobs", "[" * 5000)
    announced = console.request("POST", f"/{console.token}/preview", Content_Length=str(MAX_FILE_BYTES + 1))
    assert (announced.status, "32 MiB" in json.loads(announced.content)["error"]) == (413, True)
    with console.socket() as socket, pytest.raises(ConnectionClosed, match="no message of the console"):
        socket.exchange(type="other")


@pytest.mark.parametrize("kind", SPECS)
def test_a_form_has_every_key_and_reads_back_what_it_shows(kind):
    default = SPECS[kind]()
    inputs = forms.inputs(kind, default.model_dump(mode="json"))
    typed = forms.spec_of(kind, {one.key: one.value for one in inputs})
    assert SPECS[kind].model_validate(typed) == default
    assert set(SPECS[kind].model_fields) - set(typed) <= {"frequency_hz", "dipoles"}
    assert all(one.widget == "switch" for one in inputs if isinstance(getattr(default, one.key, None), bool))
    assert 3 < sum(one.group == "common" for one in inputs) < 16


def test_a_form_shows_a_sites_bands_and_shapes_as_they_are_typed():
    band = {"stop_hz": 200e6, "tx_antenna": "a", "rx_antenna": "b"}
    shapes = {"a": {"length_m": 1.3, "radius_m": 0.005}}
    default = SPECS["nsa"].model_validate({"bands": [band], "shapes": shapes, "rbw_hz": 9e3, "scan_m": [1.5, 3]})
    values = {one.key: one.value for one in forms.inputs("nsa", default.model_dump(mode="json"))}
    assert (values["bands"][0]["stop_mhz"], values["rbw_khz"]) == ("200", "9")
    assert SPECS["nsa"].model_validate(forms.spec_of("nsa", values)) == default


def test_a_band_without_a_preamplifier_does_not_get_the_jobs():
    horns = [{"stop_hz": 18e9, "antenna": "a", "preamp": None}, {"stop_hz": 40e9, "antenna": "b"}]
    default = SPECS["emission"].model_validate({"horns": horns})
    values = forms.values_of("emission", default.model_dump(mode="json"))
    assert SPECS["emission"].model_validate(forms.spec_of("emission", values)) == default


def test_a_job_that_is_run_again_keeps_its_frequencies_and_no_override():
    kept = {"customer": "Ours", "tolerance_db": 3.0}
    once = {"override_expired": "Urgent", "override_own_site": "None other", "temperature_c": 21.0}
    earlier = SPECS["nsa"].model_validate({"frequency_hz": [30e6, 123_456_789.0], **kept, **once})
    values = forms.values_to_run_again("nsa", earlier.model_dump(mode="json"))
    again = SPECS["nsa"].model_validate(forms.spec_of("nsa", values))
    assert again == SPECS["nsa"].model_validate({"frequencies": "30, 123.456789", **kept})


def test_only_loopback_is_served_without_tls(tmp_path):
    link = SimpleNamespace(connection=lambda: None)
    with pytest.raises(InputError, match="only with TLS"):
        server.run(link, server.Listening("0.0.0.0"))
    with pytest.raises(InputError, match="cannot be used for TLS"):
        server.run(link, server.Listening(tls_cert=tmp_path / "missing.pem"))
