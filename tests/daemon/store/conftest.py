import pytest

from siterack.client import Client
from tests.support.daemon import running_site
from tests.support.records import picture


@pytest.fixture(scope="package")
def laboratory(tmp_path_factory):
    """One site for tests that keep to tables and jobs of their own."""
    folder = tmp_path_factory.mktemp("laboratory")
    (folder / "logo.png").write_bytes(picture("PNG"))
    config = {"site": {"name": "Hall 1"}, "laboratory": {"name": "시험소 <b>", "logo": "logo.png"}}
    config["receiver"] = {"treat_as": "ESR-7"}
    with running_site(folder, config=config, speed=100) as site, Client(site.address, timeout_s=60) as site.client:
        yield site
