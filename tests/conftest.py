import os
import tempfile
from contextlib import ExitStack

import pytest
from hypothesis import settings

from tests.support.daemon import running_site

# The suite runs one process a core, beside daemons and simulators: threaded BLAS would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture
def open_site(tmp_path):
    """Starts simulated sites with daemons, as `running_site` does, and ends them after the test."""
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(running_site(tempfile.mkdtemp(dir=tmp_path), **options))


@pytest.fixture
def site(open_site):
    return open_site()
