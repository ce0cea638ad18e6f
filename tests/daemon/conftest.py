import pytest

from tests.support.daemon import running_site


@pytest.fixture(scope="session")
def shared_site(tmp_path_factory):
    """For requests that are refused or change nothing. Nothing may ever move or radiate on it."""
    with running_site(tmp_path_factory.mktemp("shared")) as site:
        yield site
        state = site.control("state")
        assert (state["motion_commands"], state["highest_level_dbm"]) == (0, None)
