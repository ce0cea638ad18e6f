"""Commands for the rack itself: status, moves, stop and reset, entering the site, prompts, and the lease."""

from typing import Annotated

import typer

from siterack.client.cli import options, remote
from siterack.client.cli.display import words
from siterack.client.cli.options import Json
from siterack.client.cli.remote import Connect, Lease, Site
from siterack.client.errors import InputError

app = typer.Typer()
leases = typer.Typer(no_args_is_help=True, help="Have the rack to yourself for a while.")
app.add_typer(leases, name="lease")


@app.command(epilog="Example: siterack status --site chamber2")
def status(as_json: Json = False, site: Site = None, address: Connect = None) -> None:
    """What the rack is doing. Exits with 3 while it is stopped, faulty or unavailable."""
    found = remote.connect(site, address).status()
    words.report(found, as_json, words.status_lines(found))
    raise typer.Exit(3 if found.fault else 0)


@app.command(epilog="Example: siterack move --height 2.5 --pol V --angle 90")
def move(
    height: Annotated[float | None, options.amount("m", "Of the antenna, m.")] = None,
    pol: Annotated[str | None, options.one_polarization("Polarisation.")] = None,
    angle: Annotated[float | None, options.amount("deg", "Of the turntable, degrees.")] = None,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
    lease: Lease = None,
) -> None:
    """Move the mast or the turntable, and wait for it. Ctrl-C stops the rack."""
    from siterack.client.cli.follow import Follower
    from siterack.protocol.errors import RpcError

    if height is None and pol is None and angle is None:
        raise InputError("there is no target; give --height, --pol or --angle")
    client = remote.connect(site, address, lease)
    wanted: dict[str, dict[str, object]] = {}
    if height is not None or pol is not None:
        wanted["mast.move"] = {"height_m": height, "polarization": pol}
    if angle is not None:
        wanted["turntable.move"] = {"angle_deg": angle}
    with remote.stopping_on_interrupt(client):
        for method, params in wanted.items():  # Neither axis moves unless both may.
            client.call(method, dry_run=True, **params)
        for method, params in wanted.items():
            client.call(method, **params)
        found = Follower(client).wait_for_axes()
    if fault := found.fault:
        raise RpcError("latched", fault.message, fault.remedy)
    words.report(found, as_json, words.status_lines(found)[2:4])


@app.command(epilog="Example: siterack stop")
def stop(site: Site = None, address: Connect = None) -> None:
    """Halt every axis, turn RF off and interrupt the job. No substitute for the hardware emergency stop."""
    remote.connect(site, address).stop()
    typer.echo("Stopped. When the site is clear, run `siterack reset`.")


@app.command(epilog="Example: siterack reset")
def reset(site: Site = None, address: Connect = None, lease: Lease = None) -> None:
    """Clear a stop or a fault. Nothing moves until a job is resumed."""
    client = remote.connect(site, address, lease)
    client.reset()
    if prompt := client.status().prompt:
        typer.echo(f"The rack waits for `siterack answer {prompt.id}`.")
    else:
        typer.echo("The rack is ready.")
    for job in client.queue().jobs:
        if job.state == "interrupted" or job.held:
            typer.echo(f"Job {job.id} waits for `siterack job resume {job.id}`.")


@app.command(epilog="Example: siterack enter emission.toml")
def enter(
    job: Annotated[str | None, typer.Argument(help="A kind of job or a job file to set the site up for.")] = None,
    site: Site = None,
    address: Connect = None,
    lease: Lease = None,
) -> None:
    """Say that somebody is going onto the site. Nothing moves or radiates until `siterack answer`."""
    from siterack.client.cli.follow import Follower, prompt_lines
    from siterack.client.job_files import read_spec

    client = remote.connect(site, address, lease)
    with remote.stopping_on_interrupt(client):
        client.enter(read_spec(job) if job else None)
        found = Follower(client).wait_for_prompt()
    if not found.prompt:
        hint = " A simulated site prompts only with --prompts." if found.simulated and found.state == "idle" else ""
        raise remote.RackDown(f"Do not go in. {found.message.rstrip('.')}.{hint}")
    work = [] if found.prompt.all_clear else prompt_lines(found.prompt)
    leave = "You may go in."
    if found.state in ("fault", "unavailable"):
        leave = "The rack is not in control of every device: use the hardware emergency stop before you go in."
    words.report(None, False, [*work, leave, f"When everyone has left: siterack answer {found.prompt.id}"])


@app.command(epilog="Example: siterack answer 12")
def answer(
    prompt: Annotated[int | None, typer.Argument(help="The prompt's number; without it, the prompt is shown.")] = None,
    peaks: Annotated[str | None, typer.Option(help="For a list of peaks: the frequencies to measure, MHz.")] = None,
    site: Site = None,
    address: Connect = None,
) -> None:
    """Confirm that a prompt's work is done and that everyone is clear of the site."""
    from siterack.client.cli.follow import parse_peaks, prompt_lines

    client = remote.connect(site, address)
    if prompt is not None:
        client.answer(prompt, frequency_hz=None if peaks is None else parse_peaks(peaks))
    elif waiting := client.status().prompt:
        words.report(None, False, [*prompt_lines(waiting), f"When that is done: siterack answer {waiting.id}"])
    else:
        typer.echo("No prompt is waiting.")


@leases.command(epilog="Example: siterack lease acquire maintenance --minutes 30")
def acquire(
    holder: Annotated[str, typer.Argument(help="Who you are.")],
    note: Annotated[str, typer.Option(help="What for.")] = "",
    minutes: float = 60.0,
    as_json: Json = False,
    site: Site = None,
    address: Connect = None,
    lease: Lease = None,
) -> None:
    """Take the rack, or renew your lease. Later commands need its token."""
    leased = remote.connect(site, address, lease).acquire_lease(holder, note=note, duration_s=minutes * 60)
    lines = [
        f"Leased until {words.when(leased.expires_at)}. Give each command --lease, or set:",
        f"SITERACK_LEASE={leased.token}",
    ]
    words.report(leased, as_json, lines)


@leases.command(epilog="Example: siterack lease release")
def release(
    force: Annotated[bool, typer.Option("--force", help="End somebody else's lease; for an admin.")] = False,
    site: Site = None,
    address: Connect = None,
    lease: Lease = None,
) -> None:
    """Give the rack back."""
    remote.connect(site, address, lease).release_lease(force=force)
