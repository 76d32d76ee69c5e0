"""`make soak`."""

import shutil
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import click

from tools.rig.mosquitto import UNDER_LOAD, Mosquitto
from tools.rig.server import NotInstalledError, RigError
from tools.soak.accounts import Accounts, archived_bulletins, compare_bytes, settle
from tools.soak.daemon import Daemon
from tools.soak.run import Run
from tools.soak.traffic import marks_in
from tools.soak.witness import Witness


@click.command()
@click.option("--bulletins", default=60_000, show_default=True, help="Send at least so many.")
@click.option("--seed", default=1, show_default=True, help="For the traffic and the kills.")
def main(bulletins: int, seed: int) -> None:
    """Send bulletins while killing the daemon, its workers and the broker, and account for every one."""
    folder, started = Path(tempfile.mkdtemp(prefix="ingestd-soak-")), time.monotonic()
    click.echo(f"Sending {bulletins:,} bulletins or more, with seed {seed}, in {folder}", err=True)
    try:
        run, accounts = _soak(folder, bulletins, seed)
    except (RigError, NotInstalledError, OSError) as error:
        raise click.ClickException(f"{error}; the evidence is in {folder}") from None
    _report(run, accounts, time.monotonic() - started)
    faults = accounts.fault_lines() + ([f"{run.taken_twice:,} taken twice"] if run.taken_twice else [])
    if faults:
        raise click.ClickException("; ".join([*faults, f"the evidence is in {folder}"]))
    click.echo("Every bulletin is accounted for.")
    shutil.rmtree(folder)


def _soak(folder: Path, bulletins: int, seed: int) -> tuple[Run, Accounts]:
    with ExitStack() as parts:
        broker = parts.enter_context(Mosquitto(folder, *UNDER_LOAD))
        witness = parts.enter_context(Witness(broker.port))
        threading.Thread(target=witness.serve_forever, daemon=True).start()
        parts.callback(witness.shutdown)
        daemon = Daemon(folder, witness.server_address[1])
        daemon.start()
        parts.callback(daemon.stop)
        run = Run(daemon, broker, seed)
        parts.callback(run.sender.close)
        parts.callback(run.uploader.finish)
        run.go(bulletins)
    files = list((folder / "archive").glob("*.b"))
    archived = {mark for raw in archived_bulletins(files) for mark in marks_in(raw)}
    accounts = settle(run.sent, witness.accepted, archived, daemon.quarantined())
    compare_bytes(run.sent, archived_bulletins(files), accounts)
    return run, accounts


def _report(run: Run, accounts: Accounts, seconds: float) -> None:
    rows = {
        "Bulletins sent": len(run.sent),
        "  delivered to the broker": accounts.delivered,
        **{f"  in quarantine: {reason}": count for reason, count in sorted(accounts.quarantined.items())},
        "  lost": len(run.sent) - accounts.delivered - accounts.quarantined.total(),
        "Large binary bulletins": sum(each.form == "binary" for each in run.sent),
        "Kilobytes that arrived unchanged": accounts.bytes_compared // 1000,
        "Never accepted, and sent again": run.sender.sent_again,
        "Stretches of junk": accounts.junk,
        "Messages that the broker got again": accounts.repeats,
        **{f"Kills: {victim}": count for victim, count in sorted(run.kills.items())},
        "Seconds": round(seconds),
    }
    for name, count in rows.items():
        click.echo(f"{name:36}{count:8,}")


if __name__ == "__main__":
    main()
