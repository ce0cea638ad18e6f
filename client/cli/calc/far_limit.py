"""`siterack calc far-limit`: limit lines for a fully anechoic room, from an open-site limit and a correlation."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from siterack.client.cli import options
from siterack.client.cli.calc import correlation_options as shared
from siterack.client.cli.display.output import progress
from siterack.client.errors import InputError

if TYPE_CHECKING:
    from siterack.client.offline.site_runs import Comparison
    from siterack.compute.base import Floats, Polarization
    from siterack.compute.correlation import Sites
    from siterack.compute.correlation_studies import Equipment

app = typer.Typer()


class Basis(StrEnum):
    DIPOLE = "dipole"
    ORDERS = "orders"
    MONTE_CARLO = "monte-carlo"
    MEASURED = "measured"


class Correlation(NamedTuple):
    """One polarisation's correlation, and the words that say where it came from."""

    frequency_hz: "Floats"
    correlation_db: "Floats"
    how: str


Correlations = dict["Polarization", Correlation]

_MODELS = {Basis.DIPOLE, Basis.ORDERS, Basis.MONTE_CARLO}
_USED_BY = {
    "source": {Basis.DIPOLE},
    "sets": {Basis.ORDERS},
    "trials": {Basis.MONTE_CARLO},
    "envelope": {Basis.DIPOLE, Basis.ORDERS, Basis.MEASURED},
    **dict.fromkeys(("size", "seed"), frozenset({Basis.ORDERS, Basis.MONTE_CARLO})),
    **dict.fromkeys(("height", "scan", "freq"), _MODELS),
    **dict.fromkeys(("far", "oats", "far_correction", "oats_correction"), frozenset({Basis.MEASURED})),
}


@app.command("far-limit")
def far_limit(
    context: typer.Context,
    limit: Annotated[str, typer.Option(help="The open-site limit: a built-in name, or a file.")] = "cispr32-b-10m",
    method: Annotated[
        Basis | None, typer.Option(help="Where the correlation comes from: dipole, or measured if --far is given.")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR/|PREFIX", help="Write a file for 'library add' for each polarisation.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="Name in the library, before -h or -v.")] = None,
    source: Annotated[
        list[str] | None, typer.Option(help="At most one for each polarisation; electric-x and -y unless given.")
    ] = None,
    height: shared.Height = 1.0,
    far_distance: Annotated[float | None, options.amount("m", "Distance in the FAR, m: 3, or as measured.")] = None,
    oats_distance: Annotated[float | None, options.amount("m", "Distance of a limit that names none, m.")] = None,
    scan: options.Scan = "1:4",
    freq: Annotated[str | None, typer.Option(help="'swept' unless given; 'standard' for monte-carlo.")] = None,
    envelope: shared.Envelope = False,
    size: shared.Size = 0.5,
    seed: shared.Seed = 1,
    sets: shared.Sets = 3,
    trials: shared.Trials = 200,
    far: shared.FarRuns = None,
    oats: shared.OatsRuns = None,
    pol: options.OnePol = None,
    far_correction: shared.FarCorrection = None,
    oats_correction: shared.OatsCorrection = None,
    freq_unit: options.FreqUnit = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Derive limit lines for a fully anechoic room: an open-site limit plus the correlation.

    Example: siterack calc far-limit --limit cispr32-b-10m --method orders --out limits/
    """
    import numpy as np

    from siterack.client.offline import far_limits, site_runs
    from siterack.compute.correlation_studies import Equipment

    method = method or (Basis.MEASURED if far or oats else Basis.DIPOLE)
    _refuse_unused(context, method)
    line, oats_distance = far_limits.open_site_limit(limit, oats_distance, freq_unit)
    only = shared.polarization(pol) or line.polarization
    notes: list[str] = []
    simulated = False
    if method is Basis.MEASURED:
        unit = None if all(map(site_runs.is_json, far or [])) else freq_unit
        traces = site_runs.TraceOptions(envelope, far_correction, oats_correction, unit)
        runs = site_runs.compare_runs(far or [], oats or [], only, traces)
        far_distance = _measured_distance(runs, far_distance, oats_distance)
        found = _measured(runs, far_distance, oats_distance)
        notes, simulated = list(runs.notes), runs.simulated
    else:
        sites = shared.sites(height, 3.0 if far_distance is None else far_distance, oats_distance, scan)
        frequency_hz = options.frequencies(freq or ("standard" if method is Basis.MONTE_CARLO else "swept"))
        far_distance = sites.far_distance_m
        if method is Basis.DIPOLE:
            found = _dipoles(frequency_hz, source or ["electric-x", "electric-y"], sites, envelope)
        elif method is Basis.ORDERS:
            found = _orders(frequency_hz, sites, Equipment(size, seed), sets, envelope)
        else:
            found = _monte_carlo(frequency_hz, sites, Equipment(size, seed), trials)
    name = name or f"{line.name}-far-{far_distance:g}m-{method}"
    tables = {}
    for polarization, each in found.items():
        if only in (None, polarization) and line.polarization in (None, polarization):
            tables[polarization] = far_limits.derive(
                line,
                (each.frequency_hz, each.correlation_db),
                name=name,
                polarization=polarization,
                distance_m=far_distance,
                how=each.how,
                simulated=simulated,
            )
    if not tables:
        raise InputError("the limit, the source and --pol have no polarisation in common; change one of them")
    notes = [*notes, *(f"{table.name}: {table.derivation}" for table in tables.values())]
    if out is not None:
        notes += [f"Wrote {path}; store it with 'siterack library add'." for path in far_limits.write(tables, out)]
    curves = {
        key: {"frequency_hz": np.array(table.frequency_hz), "limit_dbuv_m": np.array(table.value_db, dtype=np.float64)}
        for key, table in tables.items()
    }
    title = f"FAR limit at {far_distance:g} m, derived from {line.name} ({method})"
    shared.show_by_polarization(curves, "limit_dbuv_m", as_json=as_json, plot=plot, title=title, notes=notes)


def _refuse_unused(context: typer.Context, method: Basis) -> None:
    """An option that the method would ignore means that the user expects another method."""
    for option, methods in _USED_BY.items():
        origin = context.get_parameter_source(option)
        if method not in methods and origin is not None and origin.name == "COMMANDLINE":
            raise InputError(
                f"--{option.replace('_', '-')} does nothing with --method {method}; "
                f"leave it out, or give --method {' or '.join(sorted(methods))}"
            )


def _smoothed(envelope: bool) -> str:
    return ", with spline envelopes" if envelope else ""


def _dipoles(frequency_hz: "Floats", names: list[str], sites: "Sites", envelope: bool) -> Correlations:
    from siterack.compute.correlation import correlation_db, received_polarization

    found: Correlations = {}
    for source in map(shared.source, names):
        values = correlation_db(frequency_hz, source, sites, envelope=envelope)
        if (polarization := received_polarization(source)) in found:
            raise InputError(f"two sources are received in polarisation {polarization}; give one for each")
        how = f"computed for one small {source} dipole{_smoothed(envelope)}, {sites}"
        found[polarization] = Correlation(frequency_hz, values, how)
    return found


def _orders(frequency_hz: "Floats", sites: "Sites", equipment: "Equipment", sets: int, envelope: bool) -> Correlations:
    from siterack.compute.correlation_studies import order_study

    with progress("Placing sources") as advance:
        found = order_study(frequency_hz, sites, equipment, sets, advance, envelope=envelope)
    how = f"at the midpoint of 720 orders × {sets} sets of six sources{_smoothed(envelope)}, in {equipment}, {sites}"
    return {key: Correlation(frequency_hz, each.correlation_db, how) for key, each in found.items()}


def _monte_carlo(frequency_hz: "Floats", sites: "Sites", equipment: "Equipment", trials: int) -> Correlations:
    from siterack.compute.correlation_studies import monte_carlo_study

    with progress("Running trials") as advance:
        found = monte_carlo_study(frequency_hz, sites, equipment, trials, advance)
    how = f"averaged over {trials} Monte Carlo trials of six coherent sources, in {equipment}, {sites}"
    return {key: Correlation(frequency_hz, each.correlation_db, how) for key, each in found.items()}


def _measured(runs: "Comparison", far_distance_m: float, oats_distance_m: float) -> Correlations:
    how = f"measured from {runs.origin}, FAR at {far_distance_m:g} m, open site at {oats_distance_m:g} m"
    return {key: Correlation(each.frequency_hz, each.correlation_db, how) for key, each in runs.by_polarization.items()}


def _measured_distance(runs: "Comparison", far_distance_m: float | None, oats_distance_m: float) -> float:
    """The FAR's distance, once the runs are known to fit the limit."""
    if runs.oats_distance_m not in (None, oats_distance_m):
        raise InputError(
            f"the open site was measured at {runs.oats_distance_m:g} m and the limit holds at {oats_distance_m:g} m; "
            "give a limit for the measured distance"
        )
    if far_distance_m is None:
        return runs.far_distance_m or 3.0
    if runs.far_distance_m not in (None, far_distance_m):
        raise InputError(f"the FAR was measured at {runs.far_distance_m:g} m; leave out --far-distance")
    return far_distance_m
