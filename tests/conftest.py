import os

from hypothesis import settings

# The suite runs one process a core, beside daemons and simulators: threaded BLAS would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
