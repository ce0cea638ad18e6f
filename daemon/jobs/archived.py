"""Evaluates an archive's readings again, with no store and no rack. `siterack reopen` runs it on a verified file."""

import json
import sys
import zipfile
from datetime import datetime

from siterack.daemon.jobs import results
from siterack.daemon.procedures.inputs import Inputs
from siterack.daemon.store.documents import changes
from siterack.daemon.store.records import Readings, canonical


class _ArchivedReadings(Readings):
    def __init__(self, archive: zipfile.ZipFile, steps: list[str]) -> None:
        self._archive = archive
        self._files = {step: f"readings/{number:03}" for number, step in enumerate(steps)}
        self._described = {step: json.loads(archive.read(f"{name}.json")) for step, name in self._files.items()}
        self.times = {step: datetime.fromisoformat(reading["time"]) for step, reading in self._described.items()}

    def raw(self, step: str) -> tuple[str, bytes]:
        return canonical(self._described[step]["details"]), self._archive.read(f"{self._files[step]}.npz")


def recompute(path: str) -> dict[str, object]:
    with zipfile.ZipFile(path) as archive:
        record = json.loads(archive.read("job.json"))
        stored = json.loads(archive.read(f"results/{record['revisions']}.json"))
        inputs = Inputs.model_validate_json(json.dumps(record["inputs"]))
        readings = _ArchivedReadings(archive, record["steps"])
        result = results.evaluate(stored["id"], stored["revision"], inputs, readings, results.uninterrupted)
    differences = changes.in_findings(stored, json.loads(result.figures_json()))
    return {"verdict": result.verdict, "summary": result.summary, "differences": differences}


if __name__ == "__main__":
    try:
        print(json.dumps(recompute(sys.argv[1])))
    except Exception as error:  # The file may come from anywhere, and the client shows one line.
        sys.exit(" ".join(f"{type(error).__name__}: {error}".split())[:300])
