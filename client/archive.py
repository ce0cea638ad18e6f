"""One job as a self-contained zip file: its inputs, every raw reading, and every revision of its result."""

import base64
import hashlib
import json
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from siterack.client.api import AnyResult, Client, images_of, parse_result
from siterack.client.errors import InputError
from siterack.protocol.methods import Record

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_FILES = 50_000
_SUMS = "SHA256SUMS"
_README = """One job of siterack. `siterack reopen` verifies it, recomputes it and writes its report, with no daemon.

job.json           the job, the names of its steps, and its inputs: spec, site and tables
readings/N.json    step N: its name, time, and the settings as asked for and as read back
readings/N.npz     its arrays, for numpy.load: levels in dBuV, and the axes' positions around each sweep
results/R.json     revision R of the result
images/            photographs and the logo, each named by its SHA-256
SHA256SUMS         the digest of every other file, for `sha256sum -c`

A result's readings_sha256 is taken over each step in order: its name, a newline, its details as JSON with sorted keys,
no blanks and ASCII escapes, and its .npz file.
"""


@dataclass(frozen=True)
class Recomputed:
    verdict: str
    summary: str
    differences: list[str]
    """From the archive's latest revision, in the verdict, its reason and the main figures."""


@dataclass(frozen=True)
class Archive:
    """An archive whose digests have been verified."""

    path: Path
    record: Record
    results: list[AnyResult]
    """Every revision, the first first. A job that was not finished has none."""
    images: dict[str, bytes]
    """By SHA-256."""
    has_sums: bool
    """False for an archive of the first release, in which only the readings have a digest."""

    def recompute(self) -> Recomputed:
        """Evaluate the readings again. The procedures are the daemon's, so they run in a process of their own."""
        if not self.results:
            raise InputError(f"job {self.record.job.id} was not finished, so there is nothing to recompute")
        if sys.platform != "linux":
            raise InputError("recomputing needs the daemon's procedures, which run on Linux; copy the archive there")
        command = [sys.executable, "-P", "-m", "siterack.daemon.jobs.archived", str(self.path.absolute())]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
        if done.returncode:
            why = (done.stderr.strip().splitlines() or [f"status {done.returncode}"])[-1]
            raise InputError(f"{self.path} cannot be recomputed: {why}")
        return Recomputed(**json.loads(done.stdout))


def write_archive(client: Client, job_id: int, path: Path) -> None:
    """The file appears only when it is whole, and its readings have the digest that the results name."""
    partial, sums = path.with_name(f"{path.name}.part"), []
    try:
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in _files(client, job_id):
                archive.writestr(name, data)
                sums.append(f"{hashlib.sha256(data).hexdigest()}  {name}\n")
            archive.writestr(_SUMS, "".join(sums))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def open_archive(path: Path) -> Archive:
    """Raises InputError for a file that is no archive, or that has been damaged or altered."""
    if not path.is_file():
        raise InputError(f"{path} is not a file; name one that `siterack archive` wrote")
    try:
        with zipfile.ZipFile(path) as archive:
            return _verified(path, archive)
    except InputError as error:
        raise InputError(f"{path}: {error}; use another copy") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged, or is no archive of a job; use one that `siterack archive` wrote"
        ) from None


def _files(client: Client, job_id: int) -> Iterator[tuple[str, bytes]]:
    record, digest = client.call("job.record", id=job_id), hashlib.sha256()
    yield "README.txt", _README.encode()
    yield "job.json", json.dumps(record, indent=1).encode()
    for number, step in enumerate(record["steps"]):
        reading = client.call("job.reading", id=job_id, step=step)
        arrays = base64.b64decode(reading.pop("arrays"))
        digest.update(_digested(reading) + arrays)
        yield f"readings/{number:03}.json", json.dumps(reading).encode()
        yield f"readings/{number:03}.npz", arrays
    images = {image["sha256"] for image in record.get("photographs", [])}
    for revision in range(1, record["revisions"] + 1):
        result = client.call("result.get", id=job_id, revision=revision)
        if result["readings_sha256"] != digest.hexdigest():
            raise InputError(f"the readings of job {job_id} are not those of its result; restore a backup")
        images.update(image.sha256 for image in images_of(parse_result(result)))
        yield f"results/{revision}.json", json.dumps(result).encode()
    for sha256 in sorted(images):
        yield f"images/{sha256}", client.image(sha256)


def _digested(reading: Mapping[str, Any]) -> bytes:
    details = json.dumps(reading["details"], sort_keys=True, separators=(",", ":"))
    return f"{reading['step']}\n{details}".encode()


def _verified(path: Path, archive: zipfile.ZipFile) -> Archive:
    entries = archive.infolist()
    if len(entries) > MAX_FILES or sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than {MAX_FILES:,} files or {MAX_UNPACKED_BYTES // 10**6:,} MB")
    has_sums = _SUMS in archive.namelist()
    if has_sums:
        _check_sums(archive)
    record, digest = Record.model_validate_json(archive.read("job.json")), hashlib.sha256()
    for number in range(len(record.steps)):
        reading = json.loads(archive.read(f"readings/{number:03}.json"))
        digest.update(_digested(reading) + archive.read(f"readings/{number:03}.npz"))
    results = [parse_result(json.loads(archive.read(f"results/{n}.json"))) for n in range(1, record.revisions + 1)]
    images: dict[str, bytes] = {}
    for result in results:
        if result.document and not has_sums:
            raise InputError(f"its list of digests, {_SUMS}, is missing")
        if result.readings_sha256 != digest.hexdigest():
            raise InputError(f"its readings are not those that revision {result.revision} was computed from")
        images |= {image.sha256: archive.read(f"images/{image.sha256}") for image in images_of(result)}
    if any(hashlib.sha256(data).hexdigest() != sha256 for sha256, data in images.items()):
        raise InputError("one of its images is not the one that the result names")
    return Archive(path, record, results, images, has_sums)


def _check_sums(archive: zipfile.ZipFile) -> None:
    listed = {}
    for line in archive.read(_SUMS).decode().splitlines():
        sha256, _, name = line.partition("  ")
        listed[name] = sha256
    present = {entry.filename for entry in archive.infolist() if not entry.is_dir()} - {_SUMS}
    if missing := sorted(listed.keys() - present):
        raise InputError(f"{missing[0][:80]} is missing from it")
    for name in sorted(present):
        if hashlib.sha256(archive.read(name)).hexdigest() != listed.get(name):
            raise InputError(f"{name[:80]} does not match its digest: it has been altered or added")
