"""One report for a project: the verdicts of several jobs on its first page, and then each job's own report."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence

from siterack.client.api import AnyResult, Client
from siterack.client.errors import InputError
from siterack.client.reports import report
from siterack.client.reports.document import Block, Document, Facts, Row, Table
from siterack.client.reports.wording import NONE, NOT_STATED, day, days, document_number, overall, word

MOST_JOBS = 100


def results_of(client: Client, project: str) -> tuple[list[AnyResult], list[str]]:
    """The latest result of each of a project's jobs, and a warning for each job that is still without one."""
    jobs = [job for job in client.jobs(project=project) if job.state != "cancelled"]
    done = [job for job in jobs if job.state == "done"]
    if not done:
        raise InputError(f"the project {project!r} has no finished job; `siterack jobs` lists the jobs")
    check_count(len(done))
    warnings = [f"Job {job.id} of this project is {job.state}, so it is left out." for job in jobs if job not in done]
    return [client.result(job.id) for job in done], warnings


def check_count(count: int) -> None:
    if not 1 <= count <= MOST_JOBS:
        raise InputError(f"a project's report takes 1 to {MOST_JOBS} jobs, not {count:,}; name the jobs that you want")


def describe(results: Sequence[AnyResult]) -> Document:
    """It passes only if every job does, and is a draft until every job's result is approved."""
    check_count(len(results))
    results = sorted(results, key=lambda result: result.id)
    if len({result.id for result in results}) < len(results):
        raise InputError("a job is named twice; a project's report takes one revision of each")
    parts = [report.describe(result) for result in results]
    approvals = [result.approval for result in results if result.approval]
    approved = len(approvals) == len(results)
    number, projects = _number(results), _distinct(result.details.project for result in results)
    return Document(
        title="Project report",
        number=number,
        reference=" · ".join([f"No. {number}", *projects]),
        verdict=overall(result.verdict for result in results),
        summary=_summary(results),
        simulated=any(result.simulated for result in results),
        cautions=list(_cautions(results, parts)),
        front=list(_front(results, parts)),
        sections=[],
        laboratory=results[-1].laboratory,
        issued_at=max(approval.at for approval in approvals) if approved else None,
        parts=parts,
    )


def _number(results: Sequence[AnyResult]) -> str:
    """Made from the parts' numbers, so that another choice of jobs or revisions is another document."""
    numbers = " ".join(map(document_number, results))
    return "P-" + hashlib.sha256(numbers.encode()).hexdigest()[:12].upper()


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, texts)))


def _jobs(results: Sequence[AnyResult]) -> str:
    return f"{'jobs' if len(results) > 1 else 'job'} {', '.join(str(result.id) for result in results)}"


def _summary(results: Sequence[AnyResult]) -> str:
    passed = sum(result.verdict == "pass" for result in results)
    sentences = [f"{passed} of {len(results)} {'jobs' if len(results) > 1 else 'job'} passed."]
    for verdict, name in (("fail", "Failed"), ("inconclusive", "Inconclusive")):
        if chosen := [result for result in results if result.verdict == verdict]:
            sentences.append(f"{name}: {_jobs(chosen)}.")
    return " ".join(sentences)


def _cautions(results: Sequence[AnyResult], parts: Sequence[Document]) -> Iterator[str]:
    """Those of the parts, each once."""
    if len(_distinct(result.details.customer for result in results)) > 1:
        yield "These jobs were done for different customers."
    if len({(result.laboratory.name, result.laboratory.accreditation) for result in results}) > 1:
        yield "The laboratory's name or accreditation differs between these jobs. This page has that of the last."
    if drafts := [result for result in results if not result.approval]:
        yield f"Not yet approved: {_jobs(drafts)}."
    concerned: dict[str, list[AnyResult]] = {}
    for result, part in zip(results, parts, strict=True):
        for caution in part.cautions:
            concerned.setdefault(caution, []).append(result)
    for caution, which in concerned.items():
        yield caution if len(which) == len(results) else f"{_jobs(which).capitalize()}: {caution}"


def _front(results: Sequence[AnyResult], parts: Sequence[Document]) -> Iterator[Block]:
    details = [result.details for result in results]
    approvals = [result.approval for result in results if result.approval]
    approved = len(approvals) == len(results)
    first, last = min(result.started_at for result in results), max(result.finished_at for result in results)
    entries = {
        "Customer": _distinct(each.customer for each in details) or [NOT_STATED],
        "Contact": _distinct(each.customer_contact for each in details) or [NOT_STATED],
        "Project": _distinct(each.project for each in details),
        "Item": _distinct(result.details.item or result.spec.get("equipment", "") for result in results),
        "Place of work": _distinct(result.site for result in results),
        "Date of work": [days(first, last)],
        "Authorised by": _distinct(each.name for each in approvals) if approved else ["nobody yet"],
        "Date of issue": [day(max(each.at for each in approvals)) if approved else "not issued"],
    }
    yield Facts({name: "\n".join(values) for name, values in entries.items()})
    rows = []
    for index, (result, part) in enumerate(zip(results, parts, strict=True), 1):
        subject = result.details.mode or result.spec.get("label") or NONE
        cells = [str(index), part.title, part.number, subject, result.summary, word(result.verdict)]
        rows.append(Row(cells, result.verdict))
    yield Table("The parts of this report", [">Part", "Title", "Number", "Mode or label", "Finding", "Verdict"], rows)
    if cover_text := results[-1].laboratory.cover_text:
        yield cover_text
    yield f"This report covers only the parts listed, each of which has its own approval. {report.WHOLE_COPIES}"
