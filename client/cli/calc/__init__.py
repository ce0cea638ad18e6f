"""`siterack calc`: commands that need no daemon."""

import os

# Before numpy is loaded. On the models' many small matrices its threads gain nothing, and on a busy computer they
# wait for each other so long that a run takes many times longer.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
