"""Awkward names, results stretched to other sizes, and the text of a report."""

import shutil
import subprocess

import numpy as np
import pytest
from pydantic import BaseModel

SITE = "한국 시험장 Zürich"
NAMES = ["바이코니컬 Hörn", "<script>alert(1)</script>", "=1+1 $x$ #import {{7*7}}", '<img src="x"> <b> &amp; *a*']
LABORATORY = {
    "name": "시험소 <b>Lab</b>",
    "address": "1 Test Road\nTest Town",
    "accreditation": "Accreditation $x$ 0001",
    "cover_text": '#import "secret.typ" // on the cover',
    "footer": "=1+1 in the footer",
}
DETAILS = {
    "project": "P-7",
    "customer": "고객 & Co",
    "customer_contact": "2 Client Street",
    "item": "A <b>thing</b>",
    "item_model": "M-1",
    "item_serial": "SN-42",
    "item_condition": "Scratched",
    "received_on": "2020-01-02",
    "mode": "Idle",
    "operator": "Test engineer",
    "temperature_c": 21.5,
    "humidity_percent": 0,
    "notes": "We think it rattles.",
    "deviations": "The scan ended at 2 m.",
}


def changed(result, **fields):
    return result.model_copy(update=fields)


def resampled(model, indices, frequency_hz=None, length=4):
    """A result whose series of `length` points are picked from by `indices`, at other frequencies if given."""
    fields = {}
    for name, value in model:
        if name in ("patterns", "equipment", "tables", "notes", "history", "spec", "shown", "photographs"):
            continue
        if isinstance(value, list) and value and isinstance(value[0], BaseModel):
            fields[name] = [resampled(each, indices, frequency_hz, length) for each in value]
        elif isinstance(value, dict):
            fields[name] = {key: [series[at] for at in indices] for key, series in value.items()}
        elif isinstance(value, list) and len(value) == length:
            moved = name.endswith("_hz") and frequency_hz is not None
            fields[name] = np.asarray(frequency_hz).tolist() if moved else [value[at] for at in indices]
    return changed(model, **fields)


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not on PATH")


def pdf_pages(path):
    """Each page's text in the order in which it was written, with single blanks between its words."""
    done = subprocess.run([tool("pdftotext"), "-raw", path, "-"], capture_output=True, check=True, encoding="utf-8")
    assert not done.stderr
    return [" ".join(page.split()) for page in done.stdout.split("\f")[:-1]]
