"""What a report says of a job besides its measurement. None of it changes a figure."""

from pydantic import Field

from siterack.protocol.base import Day, Paragraphs, Strict, Text


class JobDetails(Strict):
    """Whom a job is for, what it measured, and in which conditions. `job.describe` changes them after the run."""

    project: Text = ""
    customer: Text = ""
    customer_contact: Text = ""
    """An address, or another way to reach the customer."""
    item: Text = ""
    """What is tested or calibrated."""
    item_model: Text = ""
    item_serial: Text = ""
    item_condition: Text = ""
    received_on: Day | None = None
    mode: Text = ""
    """The item's operating mode."""
    operator: Text = ""
    temperature_c: float | None = Field(None, ge=-60, le=80)
    humidity_percent: float | None = Field(None, ge=0, le=100)
    notes: Paragraphs = ""
    deviations: Paragraphs = ""
    """Whatever was added to the method, changed in it, or left out."""
    state_due_date: bool = False
    """The customer has agreed to a due date on the certificate."""
