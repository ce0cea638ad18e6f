"""Tables are fit for their use: by ancestry, geometry, state and date."""

import subprocess
from datetime import UTC, date, datetime, timedelta
from os import environ

import pytest

from siterack.protocol.shapes import read_shape
from siterack.protocol.tables import Table
from tests.support.cli import BIN, siterack
from tests.support.daemon import answer_prompts, flat_table, refusal
from tests.support.real_rack import real_site
from tests.support.records import QUICK, QUICK_NSA, RECOGNISABLE, copy_table, dry_run, problems, versions_used
from tests.support.waiting import until

ANY_TIME = "2999-01-01T00:00:00Z"


@pytest.fixture(scope="package")  # As long as its site: a worker can come back to this module.
def calibrated(laboratory):
    """`child` is calibrated against `parent`; a spot check of `full` shares the job."""
    copy_table(laboratory, "sim-b", "parent")
    copy_table(laboratory, "sim-c", "full")
    pairs = [["child", "parent"], ["full", "parent"]]
    return laboratory.run("ssm", antennas=["child", "full"], known=["parent"], pairs=pairs, **RECOGNISABLE)


def test_a_calibration_knows_its_job_site_and_parents(laboratory, calibrated):
    ancestry = laboratory.client.table("antenna", "child").table.ancestry
    assert [(origin.job, origin.site) for origin in ancestry.origins] == [(calibrated["id"], "Hall 1")]
    assert ancestry.parents == ["antenna parent@1"]
    assert {item["name"] for item in calibrated["shown"] if item["shown"]} >= {"tables-fit", "calibrations-valid"}


def test_factors_from_this_site_do_not_validate_it_under_any_name(laboratory, calibrated):
    edited = laboratory.call("library.get", kind="antenna", name="child")["table"] | {"value_db": [11.5, 11.6, 11.7]}
    laboratory.call("library.add", table=edited | {"name": "edited"})
    copy_table(laboratory, "child", "retyped")
    declared = flat_table("antenna", "declared", 11.0, ancestry={"origins": [{"site": "hall 1"}]})
    laboratory.call("library.add", table=declared)
    for name in ("child", "edited", "retyped", "declared"):
        assert "on this site" in problems(laboratory, "nsa", tx_antenna=name, **QUICK_NSA)
    assert dry_run(laboratory, "nsa", tx_antenna="child", override_own_site="A trial", **QUICK_NSA)["ok"]
    assert dry_run(laboratory, "nsa", tx_antenna="parent", **QUICK_NSA)["ok"]


def test_a_spot_calibration_leaves_the_full_table_in_use(laboratory, calibrated):
    assert "spot calibration of full" in " ".join(calibrated["notes"])
    assert laboratory.client.table("antenna", "full").info.version == 1
    checked = dry_run(laboratory, "emission", antenna="full")
    assert checked["ok"]
    assert "full@2 is a spot calibration" in " ".join(checked["warnings"])
    assert "does not cover" in problems(laboratory, "emission", antenna="full@2")


def test_factors_are_chosen_by_geometry_and_refused_for_another(laboratory):
    copy_table(laboratory, "sim-a", "sided")
    copy_table(laboratory, "sim-a", "sided", polarization="H", distance_m=10)
    assert "holds for polarisation V at 10 m" in problems(laboratory, "emission", antenna="sided")
    copy_table(laboratory, "sim-a", "sided", shift_db=2.0, polarization="V")
    assert "holds for polarisation H at 3 m" in problems(laboratory, "nsa", tx_antenna="sided", distance_m=3)
    assert dry_run(laboratory, "emission", antenna="sided")["ok"]


@pytest.mark.long
def test_each_polarisation_is_evaluated_with_its_own_factors(open_site):
    site = open_site()
    copy_table(site, "sim-a", "sim-a", polarization="H")
    copy_table(site, "sim-a@1", "sim-a", shift_db=2.0, polarization="V")
    result = site.run("nsa", frequencies="100")
    deviations = {curve["polarization"]: curve["deviation_db"][0] for curve in result["curves"]}
    assert deviations == pytest.approx({"H": 0, "V": -2}, abs=0.15)
    assert versions_used(result) == ["sim-a@3", "sim-a@2", "sim-b@1"]


def test_a_shape_is_stored_but_kept_out_of_the_first_releases_table(laboratory):
    table = Table(**flat_table("antenna", "cage", 12.0), shape=read_shape("biconical"))
    laboratory.client.add_table(table)
    assert laboratory.client.table("antenna", "cage").table == table
    assert not {"shape", "ancestry"} & laboratory.call("library.get", kind="antenna", name="cage")["table"].keys()
    impossible = table.model_dump() | {"shape": {"kind": "biconical", "length_m": 1.3, "diameter_m": 0.5, "gap_m": 2.0}}
    assert "gap" in refusal(laboratory, "library.add", table=impossible).message


@pytest.mark.long
def test_withdrawing_lists_what_rests_on_a_table_and_ends_its_use(laboratory):
    client = laboratory.client
    copy_table(laboratory, "sim-b", "doubted")
    first = laboratory.run("ssm", antennas=["heir"], known=["doubted"], **QUICK)["id"]
    second = laboratory.run("nsa", tx_antenna="heir", override_own_site="A trial", **QUICK_NSA)["id"]
    waiting = laboratory.call("job.submit", spec={"kind": "nsa", "rx_antenna": "doubted"}, not_before=ANY_TIME)["id"]
    client.pause(waiting)

    withdrawn = client.withdraw_table("antenna", "doubted", 1, reason="Dropped", by="Quality manager")
    assert [(each.job, each.table) for each in withdrawn.results] == [
        (first, "antenna doubted@1"),
        (second, "antenna heir@1"),
    ]
    assert [info.title for info in withdrawn.descendants] == ["antenna heir@1"]
    assert "(Dropped)" in problems(laboratory, "nsa", rx_antenna="doubted")
    assert "withdrawn" in refusal(laboratory, "job.resume", id=waiting).message
    assert "withdrawn" in refusal(laboratory, "result.approve", id=first, name="Signatory").message
    assert refusal(laboratory, "library.approve", kind="antenna", name="doubted", version=1).error == "wrong-state"


@pytest.mark.long
def test_a_site_can_require_approved_tables(open_site):
    site = open_site(config={"laboratory": {"require_approved_tables": True}})
    assert "sim-a@1 is not approved" in problems(site, "nsa")
    for name in ("sim-a", "sim-b"):
        siterack("library", "approve", "antenna", f"{name}@1", "--by", "Signatory", "--connect", site.address)
    copy_table(site, "sim-a", "sim-a", shift_db=9.0)
    assert "sim-a@2 is not approved" in problems(site, "nsa", tx_antenna="sim-a@2")
    result = site.run("nsa", **QUICK_NSA)
    assert versions_used(result) == ["sim-a@1", "sim-b@1"]
    assert result["tables"][0]["approval"]["name"] == "Signatory"
    printed = siterack("library", "withdraw", "antenna", "sim-b@1", "--reason", "Bent", "--connect", site.address)
    assert result["document"] in printed.stdout


@pytest.mark.long
def test_ancestry_survives_a_journey_through_another_site(open_site, tmp_path):
    home, away = open_site(), open_site()
    home.run("ssm", antennas=["ours"], known=["sim-b"], **QUICK)

    def carry(name, source, target):
        (file := tmp_path / f"{name}.json").write_text(
            siterack("library", "show", "antenna", name, "--json", "--connect", source.address).stdout
        )
        siterack("library", "add", file, "--connect", target.address)

    carry("ours", home, away)
    assert dry_run(away, "nsa", tx_antenna="ours", **QUICK_NSA)["ok"]
    away.run("ssm", antennas=["theirs"], known=["ours"], **QUICK)
    carry("theirs", away, home)
    assert "theirs@1 descends from job 1 on this site" in problems(home, "nsa", tx_antenna="theirs", **QUICK_NSA)


@pytest.mark.long
def test_a_rehearsal_leaves_a_real_sites_tables_and_jobs_alone(tmp_path):
    with real_site(tmp_path) as site:
        real, pair = site.config, {"tx_antenna": "bilog", "rx_antenna": "other", **QUICK_NSA}
        site.start()
        for name in ("bilog", "other"):
            site.call("library.add", table={"kind": "antenna", "name": name, "frequency_hz": [1e8], "value_db": [9.0]})
        waiting = site.call("job.submit", spec={"kind": "nsa", **pair}, not_before=ANY_TIME)["id"]
        site.end()
        site.config = site.rehearsal
        site.start()
        assert "submitted to a real rack" in refusal(site, "job.resume", id=waiting).message
        site.run("ssm", antennas=["bilog"], known=["sim-b"], **QUICK)
        site.end()
        site.config = real
        site.start()

        assert site.call("library.get", kind="antenna", name="bilog")["info"]["version"] == 1
        job = site.call("job.submit", spec={"kind": "nsa", **pair}, not_before=ANY_TIME)["id"]
        assert [c["stored"]["info"]["version"] for c in site.call("job.record", id=job)["inputs"]["tables"]] == [1, 1]
        for name in ("bilog@2", "sim-a"):
            assert "is simulated" in problems(site, "nsa", **pair | {"tx_antenna": name})


@pytest.mark.long
def test_dates_stay_with_the_unit_that_they_were_first_used_with(tmp_path):
    spec = {"tx_antenna": "one", "rx_antenna": "two", **QUICK_NSA}
    with real_site(tmp_path, {"receiver": {"due_on": str(date.today() + timedelta(200))}}) as site:

        def restart(serial):
            site.end()
            site.relays.serial = serial
            site.start()

        site.start()
        for name in ("one", "two"):
            site.call("library.add", table=flat_table("antenna", name, 9.0))
        job = site.submit("nsa", **spec)
        prompt = site.status_when(lambda status: status["prompt"])["prompt"]
        site.call("job.cancel", id=job)
        until(lambda: not site.call("status")["job"])
        site.call("prompt.answer", id=site.status_when(lambda status: status["prompt"])["prompt"]["id"])
        assert prompt["job"] == job

        restart("200002")
        assert "is 200002, but the calibration on record is that of 100001" in problems(site, "nsa", **spec)
        job = site.call("job.submit", spec={"kind": "nsa", "override_expired": "On loan", **spec}, not_before=ANY_TIME)
        assert site.call("job.record", id=job["id"])["inputs"]["calibrations"]["receiver"] == [None, None]
        site.config["receiver"]["serial"] = "200002"
        restart("200002")
        assert dry_run(site, "nsa", **spec)["ok"]
        restart("100001")
        assert "that of 200002" in problems(site, "nsa", **spec)


@pytest.mark.long
def test_due_dates_are_checked_again_when_a_job_starts_or_resumes(open_site):
    site = open_site(prompts=True, start=False)
    site.start(env=environ | {"TZ": "WEST+12"})
    copy_table(site, "sim-a", "sim-a", due_on=str((datetime.now(UTC) - timedelta(hours=12)).date()))
    paused, queued = (site.submit("nsa", **QUICK_NSA) for _ in range(2))
    site.call("queue.pause")
    site.call("job.pause", id=paused)
    site.end()
    site.start(env=environ | {"TZ": "EAST-14"})

    assert "expired on" in refusal(site, "job.resume", id=paused).message
    site.call("job.resume", id=paused, override_expired="Sent for calibration tomorrow")
    site.call("queue.resume")
    answer_prompts(site, paused)
    result = site.result(paused)
    assert (result["verdict"], "Sent for calibration tomorrow" in result["overrides"][0]) == ("pass", True)
    ended = site.settled(queued)
    assert (ended["state"], "expired on" in ended["message"]) == ("failed", True)


@pytest.mark.long
def test_pruning_keeps_what_a_valid_table_or_an_approval_rests_on(open_site):
    site = open_site()
    grandparent = site.run("ssm", antennas=["one"], known=["sim-b"], **RECOGNISABLE)["id"]
    parent = site.run("ssm", antennas=["two"], known=["one"], **RECOGNISABLE)["id"]
    approved = site.run("nsa", **QUICK_NSA)["id"]
    site.run("nsa", **QUICK_NSA)
    site.call("result.approve", id=approved, name="Signatory")
    site.call("library.withdraw", kind="antenna", name="one", version=1)

    assert site.call("job.prune", before=ANY_TIME) == {"jobs": 1, "kept": [grandparent, parent, approved]}
    site.call("library.withdraw", kind="antenna", name="two", version=1)
    assert site.call("job.prune", before=ANY_TIME, approved_too=True) == {"jobs": 3}
    assert copy_table(site, "two", "again")["ancestry"]["origins"][0]["job"] == parent


@pytest.mark.long
def test_no_job_or_document_number_repeats_after_a_restore(open_site, tmp_path):
    site, backup = open_site(), tmp_path / "backup.db"

    def administer(*words):
        subprocess.run([BIN / "siterackd", "--state-dir", site.state_dir, *words], check=True, capture_output=True)

    def amended():
        copy_table(site, "sim-a", "sim-a", shift_db=0.5)
        return site.call("result.recompute", id=1, latest_tables=True)["document"]

    def next_job():
        return site.call("job.submit", spec={"kind": "nsa"}, not_before=ANY_TIME)["id"]

    first = site.run("nsa", **QUICK_NSA)
    administer("--backup", backup)
    documents, jobs = {amended()}, [next_job()]
    losses = {"nothing": [], "the store": ["siterack.db*"], "the disk": ["siterack.db*", "last-job"]}
    for lost in losses.values():
        site.end()
        for path in (path for pattern in lost for path in site.state_dir.glob(pattern)):
            path.unlink()
        administer("--restore", backup)
        site.start()
        assert site.result(1) == first
        documents.add(amended())
        jobs.append(next_job())
    assert (len(documents), jobs) == (4, [2, 3, 4, 10_002])

    site.call("stop")
    until(lambda: site.call("audit.list")["entries"][0]["method"] == "stop")
    site.end()
    administer("--restore", backup)
    site.start()
    assert site.call("status")["state"] == "stopped"


def test_a_built_in_limit_without_its_distance_takes_the_jobs(laboratory):
    assert dry_run(laboratory, "emission", limits=["cispr32-b"])["spec"]["limits"] == ["cispr32-b-10m"]
    scaled = dry_run(laboratory, "emission", limits=["fcc15-b"], distance_m=30, scale_limits=True)
    assert (scaled["ok"], "20 dB a decade" in " ".join(scaled["warnings"])) == (True, True)
    assert laboratory.client.table("limit", "fcc15-b-30m").table.value_db[0] == 20
