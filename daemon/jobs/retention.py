"""Which old jobs must not be pruned."""

from siterack.daemon.procedures.path_check import history
from siterack.daemon.store.store import Store
from siterack.protocol.base import now
from siterack.protocol.tables import TableInfo


def jobs_still_needed(store: Store, approved_too: bool) -> set[int]:
    """Those behind a valid table, with all its ancestors; behind a baseline or a valid check; or approved."""
    needed = history.still_needed(store.records, now())
    in_use = {info.title for info in store.library.listing()}
    for info in store.library.every_version():
        if info.ancestry and _is_valid(info, in_use):
            origins = info.ancestry.origins
            needed.update(each.job for each in origins if each.job and each.site_id == store.records.site_id)
    return needed if approved_too else needed | store.records.approved_jobs()


def _is_valid(info: TableInfo, in_use: set[str]) -> bool:
    """A version that is still in date can be named as NAME@VERSION, however many have followed it."""
    if info.withdrawal:
        return False
    return info.due_on >= now().date() if info.due_on else info.title in in_use
