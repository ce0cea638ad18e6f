"""One job as a self-contained zip file: its inputs, every raw reading, and every revision of its result."""

import base64
import hashlib
import json
import zipfile
from pathlib import Path

from siterack.client.api import Client
from siterack.client.errors import InputError

_README = """One job of siterack.

job.json           the job, the names of its steps, and its inputs: spec, site and tables
readings/N.json    step N: its name, time, and the settings as asked for and as read back
readings/N.npz     its arrays, for numpy.load: levels in dBuV, and the axes' positions around each sweep
results/R.json     revision R of the result

A result's readings_sha256 is taken over each step in order: its name, a newline, its details as JSON with sorted keys,
no blanks and ASCII escapes, and its .npz file.
"""


def write_archive(client: Client, job_id: int, path: Path) -> None:
    """The file appears only when it is whole, and its readings have the digest that the results name."""
    record, digest = client.call("job.record", id=job_id), hashlib.sha256()
    partial = path.with_name(f"{path.name}.part")
    try:
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("README.txt", _README)
            archive.writestr("job.json", json.dumps(record, indent=1))
            for number, step in enumerate(record["steps"]):
                reading = client.call("job.reading", id=job_id, step=step)
                arrays = base64.b64decode(reading.pop("arrays"))
                details = json.dumps(reading["details"], sort_keys=True, separators=(",", ":"))
                digest.update(f"{step}\n{details}".encode() + arrays)
                archive.writestr(f"readings/{number:03}.json", json.dumps(reading))
                archive.writestr(f"readings/{number:03}.npz", arrays)
            for revision in range(1, record["revisions"] + 1):
                result = client.call("result.get", id=job_id, revision=revision)
                if result["readings_sha256"] != digest.hexdigest():
                    raise InputError(f"the readings of job {job_id} are not those of its result; restore a backup")
                archive.writestr(f"results/{revision}.json", json.dumps(result))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
