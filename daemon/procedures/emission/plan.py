"""Radiated emissions: the order of work. What a pass rests on is `MUST_BE_SHOWN`, in judging/shown.py."""

from collections.abc import Iterator

from siterack.daemon.procedures.base import Abilities, Finished, Step
from siterack.daemon.procedures.emission import steps
from siterack.daemon.procedures.emission.checks import check_job
from siterack.daemon.procedures.emission.field import bands
from siterack.daemon.procedures.emission.search import Prescan, Search, SecondLook
from siterack.daemon.procedures.inputs import Inputs


def plan(inputs: Inputs, abilities: Abilities, finished: Finished) -> Iterator[Step]:
    """One antenna after the other, so that each is mounted once."""
    check_job(inputs, abilities)
    for band in bands(inputs):
        prescan = Prescan(band, abilities, finished)
        if band.spec.ambient_scan:
            yield from steps.ambient_scans(prescan)
        yield from find_and_read(prescan)
        yield steps.try_receive_path(prescan)
        yield steps.choose_second_look(prescan)
        if (second_look := SecondLook(band, abilities, finished)).suspects:
            yield from find_and_read(second_look)
        if inputs.site.kind == "oats":
            yield from steps.ambient_scans(prescan, again=True)


def find_and_read(search: Search) -> Iterator[Step]:
    """Turn, choose, scan in height, maximise, read, and watch what is near the limit."""
    for turn in search.turns:
        yield steps.full_turn(search, turn)
    yield steps.choose_candidates(search)
    for scan in search.height_scans:
        yield steps.shared_height_scan(search, scan)
    yield steps.choose_lobes(search)
    for lobe in search.lobes:
        yield steps.maximise_and_read(search, lobe)
    yield steps.choose_watches(search)
    for lobe in search.watches:
        yield steps.watch_near_limit(search, lobe)
