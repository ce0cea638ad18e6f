"""A site's own flaws are in every table that was measured on it, and cancel when such a table validates it."""

from siterack.daemon.procedures.attenuation.shown import Findings
from siterack.daemon.procedures.inputs import Inputs, Refused
from siterack.protocol.results import Shown
from siterack.protocol.specs import NsaSpec

_REMEDY = "Use tables from another site, or give the reason for using these in override_own_site."


def require_independent(inputs: Inputs) -> None:
    own = inputs.made_on_this_site()
    if own and not _reason(inputs):
        raise Refused(f"{'. '.join(own)}, so the site's own flaws would cancel", _REMEDY)


def overrides(inputs: Inputs) -> list[str]:
    """A sentence for each table of this site that the spec gives a reason for using."""
    reason = _reason(inputs)
    return [f"{table}. Overridden: {reason}" for table in inputs.made_on_this_site()] if reason else []


def factors_are_independent(found: Findings) -> Shown:
    own, overridden = found.inputs.made_on_this_site(), overrides(found.inputs)
    if not own:
        evidence = "No table that was used descends from a measurement on this site."
    elif overridden:
        reason = _reason(found.inputs)
        evidence = f"{'. '.join(own)}, so the site's own flaws cancel. The reason given: {reason}"
    else:
        evidence = f"{'. '.join(own)}, so the site's own flaws cancel. {_REMEDY}"
    claim = "The tables are independent of this site" + (", or a reason is given" if overridden else "")
    return Shown(name="independent-factors", claim=claim, shown=not own or bool(overridden), evidence=evidence)


def _reason(inputs: Inputs) -> str:
    return inputs.spec_as(NsaSpec).override_own_site.strip()
