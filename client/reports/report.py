"""One job's report: its kind's own part, between the first page and the closing sections that all share."""

from collections.abc import Iterator

from siterack.client.api import AnyResult
from siterack.client.reports import equipment
from siterack.client.reports.document import Block, Document, Facts, Photographs, Row, Section, Table
from siterack.client.reports.kinds import kind_of
from siterack.client.reports.kinds.base import Body, Conformity
from siterack.client.reports.wording import NOT_STATED, day, days, document_number, moment, word
from siterack.protocol.results import JobResult
from siterack.protocol.results.document import Amendment

WHOLE_COPIES = "It may be reproduced only in full."
_SITES = {"sac": "semi-anechoic chamber", "oats": "open-area test site", "far": "fully anechoic room"}
_OUTCOMES = {
    "pass": "PASS: the specification is met.",
    "fail": "FAIL: the specification is not met.",
    "inconclusive": "INCONCLUSIVE: it has not been shown that the specification is met.",
}
_CUSTOMERS_DATA = (
    "† As the customer states it. The laboratory is not responsible for these data, which can affect the validity of "
    "the results."
)
_NO_COMPLIANCE = (
    "No compliance with any standard is claimed, for the site, the items measured or the software. The verdict "
    "compares these readings with the criteria stated in this document."
)


def describe(result: AnyResult) -> Document:
    kind = kind_of(result)
    body = kind.body(result)
    sections = [
        Section("Amendments", [_amendment(each) for each in reversed(result.amendments)]),
        *body.sections,
        Section("Statement of conformity", [_conformity(result, body.conformity)]),
        Section("What was shown", list(_shown(result))),
        Section("Conditions, deviations and remarks", list(_conditions(result))),
        Section("Photographs", [Photographs(result.photographs)] if result.photographs else []),
        Section("Equipment and tables", list(equipment.blocks(result))),
        Section("Record", [_record(result), _NO_COMPLIANCE]),
    ]
    number = document_number(result)
    return Document(
        title=body.title,
        number=number,
        reference=f"No. {number} · job {result.id} · {day(result.finished_at)} · {result.site}",
        verdict=result.verdict,
        summary=result.summary,
        simulated=result.simulated,
        cautions=[*_cautions(result), *kind.cautions(result), *_still_to_state(result, body)],
        front=list(_front(result, body)),
        sections=[section for section in sections if section.blocks],
        laboratory=result.laboratory,
        issued_at=result.approval.at if result.approval else None,
    )


def doubts(result: JobResult) -> Iterator[str]:
    """What has happened to a result since it was measured, and bears on its verdict."""
    for table in result.withdrawn_tables:
        yield f"The {table} has been withdrawn, and these results rest on it."
    for amendment in result.amendments:
        if amendment.earlier_verdict != result.verdict:
            yield f"The verdict of revision {amendment.revision - 1} was {amendment.earlier_verdict.upper()}."


def _cautions(result: JobResult) -> Iterator[str]:
    if result.simulated:
        yield "These results come wholly or partly from simulated instruments or tables. They describe nothing real."
    if result.amendments:
        yield f"This is an amendment to document {result.amendments[-1].replaces}, which it replaces."
    yield from doubts(result)
    if result.overrides:
        yield "An expired calibration was used: see Equipment and tables."


def _still_to_state(result: JobResult, body: Body) -> list[str]:
    """A reminder for whoever is to approve a draft."""
    details = result.details
    entries = {
        "the laboratory's name": result.laboratory.name,
        "the laboratory's address": result.laboratory.address,
        "the customer": details.customer,
        "the customer's contact": details.customer_contact,
        "the item": details.item or body.item,
    }
    missing = [name for name, value in entries.items() if not value]
    return [f"Still to be stated before approval: {', '.join(missing)}."] if missing and not result.approval else []


def _front(result: JobResult, body: Body) -> Iterator[Block]:
    details, approval = result.details, result.approval
    parties = {
        "Laboratory": "" if result.laboratory.name else NOT_STATED,
        "Customer": details.customer or NOT_STATED,
        "Contact": details.customer_contact or NOT_STATED,
        "Project": details.project,
        "Label": result.spec.get("label", ""),
    }
    customers_data = {
        "Item †": details.item or result.spec.get("equipment", ""),
        "Model †": details.item_model,
        "Serial number †": details.item_serial,
        "Operating mode †": details.mode,
    }
    receipt = {
        "Received": day(details.received_on) if details.received_on else "",
        "Condition": details.item_condition,
    }
    own_item = {} if customers_data["Item †"] else {"Item": body.item or NOT_STATED}
    work = {
        "Place of work": f"{result.site} ({_SITES.get(result.site_kind, result.site_kind)})",
        "Date of work": days(result.started_at, result.finished_at),
        "Operator": details.operator,
        "Authorised by": approval.name if approval else "nobody yet",
        "Date of issue": day(approval.at) if approval else "not issued",
    }
    yield Facts(parties)
    yield Facts(own_item | customers_data | receipt)
    yield Facts({"Method": body.method} | body.facts)
    yield Facts(work)
    if result.laboratory.cover_text:
        yield result.laboratory.cover_text
    yield (
        "The results relate only to the item named here, as received, in this set-up and at this time. Sampling is no "
        f"part of the work that this document reports. {WHOLE_COPIES}"
    )
    if any(customers_data.values()):
        yield _CUSTOMERS_DATA


def _amendment(amendment: Amendment) -> Facts:
    earlier, by = amendment.earlier_approval, amendment.by
    state = f"issued on {day(earlier.at)} by {earlier.name}" if earlier else "a draft"
    return Facts(
        {
            f"Revision {amendment.revision} replaces": f"{amendment.replaces}, {state}",
            "Verdict before": f"{word(amendment.earlier_verdict)}. {amendment.earlier_summary}",
            "What changed": "\n".join(amendment.changes),
            "Changed by": f"{by.name}, {moment(by.at)}" if by else "not recorded",
            "Reason": by.reason if by and by.reason else NOT_STATED,
        }
    )


def _conformity(result: JobResult, conformity: Conformity | str) -> Block:
    if isinstance(conformity, str):
        return conformity
    return Facts(
        {
            "Applies to": conformity.results,
            "Specification": conformity.specification,
            "Decision rule": conformity.decision_rule,
            "Risk": conformity.risk,
            "Outcome": _OUTCOMES[result.verdict],
        }
    )


def _shown(result: JobResult) -> Iterator[Block]:
    rows = []
    for each in result.shown:
        cells = [each.claim, "yes" if each.shown else "NO", each.evidence]
        rows.append(Row(cells, "pass" if each.shown else "inconclusive"))
    if rows:
        yield Table("A pass needs each of these", ["Claim", "Shown", "Evidence"], rows)
    else:
        yield f"This result was computed by {result.software}, without a list of evidence. A recomputation makes one."


def _conditions(result: JobResult) -> Iterator[Block]:
    details = result.details
    temperature_c, humidity_percent = details.temperature_c, details.humidity_percent
    yield Facts(
        {
            "Temperature": "not recorded" if temperature_c is None else f"{temperature_c:g} °C",
            "Relative humidity": "not recorded" if humidity_percent is None else f"{humidity_percent:g} %",
            "Deviations from the method": details.deviations or "none stated",
            "Remarks and opinions of the laboratory": details.notes,
            "Notes of the evaluation": "\n".join(result.notes),
        }
    )


def _record(result: JobResult) -> Facts:
    origin = "as measured" if result.revision == 1 else "from the same readings"
    return Facts(
        {
            "Job": f"{result.id}, revision {result.revision} ({origin})",
            "Measured": f"{moment(result.started_at)} to {moment(result.finished_at)}",
            "Approved": f"{moment(result.approval.at)} by {result.approval.name}" if result.approval else "",
            "Software": result.software,
            "Raw readings, SHA-256": result.readings_sha256,
        }
    )
