"""`siterack calc correlation` and its relatives: a fully anechoic room (FAR) against an open site."""

from dataclasses import asdict
from typing import Annotated

import typer

from siterack.client.cli import options
from siterack.client.cli.calc import correlation_options as shared
from siterack.client.cli.calc import far_limit
from siterack.client.cli.display.output import progress, show

app = typer.Typer()
app.add_typer(far_limit.app)

SourceName = Annotated[
    str, typer.Option("--source", help="electric- or magnetic-, then x (across the path), y (up) or z (along it).")
]


@app.command("correlation")
def correlation(
    source: SourceName = "electric-x",
    height: shared.Height = 1.0,
    far_distance: shared.FarDistance = 3.0,
    oats_distance: shared.OatsDistance = 10.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    envelope: shared.Envelope = False,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """The field of one small dipole in a FAR less its field on an open site. An envelope is shown beside the raw curve.

    Example: siterack calc correlation --source electric-x --freq 30:1000:1 --envelope
    """
    from siterack.compute.correlation import correlation_db, received_polarization

    frequency_hz, dipole = options.frequencies(freq), shared.source(source)
    sites = shared.sites(height, far_distance, oats_distance, scan)
    columns = {"frequency_hz": frequency_hz, "correlation_db": correlation_db(frequency_hz, dipole, sites)}
    if envelope:
        columns["envelope_db"] = correlation_db(frequency_hz, dipole, sites, envelope=True)
    note = f"Received in polarisation {received_polarization(dipole)}. Mean {columns['correlation_db'].mean():.2f} dB."
    show(columns, as_json=as_json, plot=plot, title=f"Correlation of {dipole}, {sites}", notes=[note])


@app.command("source-fields")
def source_fields(
    source: SourceName = "electric-x",
    height: shared.Height = 1.0,
    far_distance: shared.FarDistance = 3.0,
    oats_distance: shared.OatsDistance = 10.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    envelope: Annotated[bool, typer.Option("--envelope", help="Add a spline through each field's maxima.")] = False,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """The field of a small dipole that radiates 1 pW, in a FAR and on an open site.

    Example: siterack calc source-fields --source magnetic-y --freq 30:1000:1
    """
    from siterack.compute.correlation import envelope_db, fields_dbuv_m

    frequency_hz, dipole = options.frequencies(freq), shared.source(source)
    sites = shared.sites(height, far_distance, oats_distance, scan)
    far, oats = fields_dbuv_m(frequency_hz, dipole, sites)
    columns = {"frequency_hz": frequency_hz, "far_dbuv_m": far, "oats_dbuv_m": oats}
    if envelope:
        columns["far_envelope_dbuv_m"] = envelope_db(frequency_hz, far)
        columns["oats_envelope_dbuv_m"] = envelope_db(frequency_hz, oats)
    notes = [f"{dipole} points at the FAR's antenna and gives no field there."] if dipole.endswith("z") else []
    show(columns, as_json=as_json, plot=plot, title=f"1 pW from {dipole}, {sites}", notes=notes)


@app.command("correlation-orders")
def orders(
    size: shared.Size = 0.5,
    sets: shared.Sets = 3,
    seed: shared.Seed = 1,
    height: shared.Height = 1.0,
    far_distance: shared.FarDistance = 3.0,
    oats_distance: shared.OatsDistance = 10.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    envelope: shared.Envelope = False,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Six sources at six random places in all 720 orders: the extremes of the correlation, and their midpoint.

    Example: siterack calc correlation-orders --size 0.5 --seed 1 --freq 30:1000:1
    """
    from siterack.compute.correlation_studies import Equipment, order_study

    frequency_hz, equipment = options.frequencies(freq), Equipment(size, seed)
    sites = shared.sites(height, far_distance, oats_distance, scan)
    with progress("Placing sources") as advance:
        found = order_study(frequency_hz, sites, equipment, sets, advance, envelope=envelope)
    spreads = (f"{(each.largest_db - each.smallest_db).max():.2f} dB ({name})" for name, each in found.items())
    shared.show_by_polarization(
        {name: {"frequency_hz": frequency_hz, **asdict(each)} for name, each in found.items()},
        "correlation_db",
        as_json=as_json,
        plot=plot,
        title=f"720 orders × {sets} sets in {equipment}, {sites}",
        notes=[f"Seed {seed}. The widest spread is {' and '.join(spreads)}."],
    )


@app.command("correlation-monte-carlo")
def monte_carlo(
    size: shared.Size = 0.5,
    trials: shared.Trials = 200,
    seed: shared.Seed = 1,
    height: shared.Height = 1.0,
    far_distance: shared.FarDistance = 3.0,
    oats_distance: shared.OatsDistance = 10.0,
    scan: options.Scan = "1:4",
    freq: options.Freq = "standard",
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Six sources of random place, amplitude and phase, summed coherently on a turning table: the mean correlation.

    Example: siterack calc correlation-monte-carlo --size 0.5 --trials 200 --seed 1
    """
    from siterack.compute.correlation_studies import Equipment, monte_carlo_study

    frequency_hz, equipment = options.frequencies(freq), Equipment(size, seed)
    sites = shared.sites(height, far_distance, oats_distance, scan)
    with progress("Running trials") as advance:
        found = monte_carlo_study(frequency_hz, sites, equipment, trials, advance)
    shared.show_by_polarization(
        {name: {"frequency_hz": frequency_hz, **asdict(each)} for name, each in found.items()},
        "correlation_db",
        as_json=as_json,
        plot=plot,
        title=f"{trials} trials in {equipment}, {sites}",
        notes=[
            f"Seed {seed}. Mean low to high is the 95 % interval of the mean; trial low to high holds 95 % of trials."
        ],
    )


@app.command("correlation-measured")
def measured(
    far: shared.FarRuns = None,
    oats: shared.OatsRuns = None,
    pol: options.OnePol = None,
    envelope: shared.Envelope = False,
    far_correction: shared.FarCorrection = None,
    oats_correction: shared.OatsCorrection = None,
    freq_unit: options.FreqUnit = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """The correlation from one source measured on both sites, with the spread where runs are repeated.

    Example: siterack calc correlation-measured --far far1.json --far far2.json --oats oats1.json --oats oats2.json
    """
    from siterack.client.offline.site_runs import TraceOptions, compare_runs

    traces = TraceOptions(envelope, far_correction, oats_correction, freq_unit)
    found = compare_runs(far or [], oats or [], shared.polarization(pol), traces)
    repeated = min(len(far or []), len(oats or [])) > 1
    note = "The uncertainty is half the 95 % interval, from repeatability alone."
    shared.show_by_polarization(
        {name: asdict(each) for name, each in found.by_polarization.items()},
        "correlation_db",
        as_json=as_json,
        plot=plot,
        title=f"Correlation from {found.origin}",
        notes=[*found.notes, note if repeated else "An uncertainty needs at least two runs on each site."],
    )
