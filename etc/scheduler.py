"""An example scheduler: validates several chambers at once, and can be run again after a crash without harm.

python etc/scheduler.py tcp://127.0.0.1:5570 tcp://127.0.0.1:5580
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date

from siterack.client import Client, NoReply, RpcError

PLAN = {
    "3 m": {"kind": "nsa", "distance_m": 3},
    "10 m": {"kind": "nsa", "distance_m": 10},
}
LEASE_S = 60


def validate(address: str) -> bool:
    """Run the plan on one chamber. True if every job passed."""
    try:
        with Client(address, timeout_s=30) as chamber:
            chamber.acquire_lease("example scheduler", note="daily validation", duration_s=LEASE_S)
            try:
                # The keys make these today's jobs, however often the program is started.
                jobs = [
                    chamber.submit(spec | {"label": name}, key=f"{date.today()} {name}") for name, spec in PLAN.items()
                ]
                verdicts = [finish(chamber, address, job.id) for job in jobs]
                return all(verdicts)
            finally:
                chamber.release_lease()
    except (RpcError, NoReply) as error:
        print(f"{address}: {error}\n", end="")
        return False


def finish(chamber: Client, address: str, job_id: int) -> bool:
    """Wait for a job, renewing the lease meanwhile. Prompts and interruptions are left to a person at the site."""
    while True:
        try:
            job = chamber.wait(job_id, timeout_s=LEASE_S / 3)
        except NoReply:
            raise
        except TimeoutError:
            chamber.acquire_lease("example scheduler", note="daily validation", duration_s=LEASE_S)
        else:
            print(f"{address} job {job.id} ({job.label}): {job.verdict or job.state}. {job.message}\n", end="")
            return job.verdict == "pass"


if __name__ == "__main__":
    addresses = sys.argv[1:] or sys.exit(__doc__)
    with ThreadPoolExecutor(len(addresses)) as pool:
        passed = list(pool.map(validate, addresses))
    sys.exit(0 if all(passed) else 1)
