"""Small jobs, tables and pictures for the tests of the library and the records."""

import io

import PIL.Image

QUICK = {"frequencies": "100"}
QUICK_NSA = QUICK | {"polarizations": ["H"]}
RECOGNISABLE = {"frequencies": "100,110,120"}  # One value that happens to end in zeros could be anybody's.


def picture(form="JPEG", size=(40, 30), colour="navy", **options):
    PIL.Image.new("RGB", size, colour).save(data := io.BytesIO(), form, **options)
    return data.getvalue()


def copy_table(site, name, new_name, kind="antenna", shift_db=0.0, **fields):
    """Adds a table's values, and nothing else of it, under a name."""
    table = site.call("library.get", kind=kind, name=name)["table"]
    rows = {"frequency_hz": table["frequency_hz"], "value_db": [db + shift_db for db in table["value_db"]]}
    return site.call("library.add", table={"kind": kind, "name": new_name, **rows, **fields})


def dry_run(site, kind, **spec):
    return site.call("job.check", spec={"kind": kind, **spec})


def problems(site, kind, **spec):
    return " ".join(dry_run(site, kind, **spec)["problems"])


def versions_used(result):
    return [f"{table['name']}@{table['version']}" for table in result["tables"]]
