"""The `ingestd` command, which loads a subcommand only when it is asked for."""

from importlib import import_module

import click

from ingestd import __version__

# Each is the `command` of the module with its name. Importing them all would make `decode` wait for the
# daemon's libraries.
COMMANDS = {
    "Run the daemon": (
        "run",
        "check-config",
        "status",
        "missing",
        "trace",
        "route",
        "quarantine",
        "resend",
        "spool",
    ),
    "Work with files": ("decode", "extract", "show", "ls", "split", "encode", "convert", "tables"),
    "Try it out": ("send", "tail"),
}

EXAMPLES = """\b
Examples:
  ingestd show bulletin.bufr
  ingestd run --watch inbox --listen 127.0.0.1:4100
  eval "$(_INGESTD_COMPLETE=bash_source ingestd)"    # shell completion; also zsh, fish
"""


class LazyGroup(click.Group):
    """A command group that imports a subcommand's module only when it is needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in COMMANDS.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"ingestd.cli.commands.{cmd_name.replace('-', '_')}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in COMMANDS.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(title):
                formatter.write_dl(
                    [(name, command.get_short_help_str(70)) for name, command in commands.items() if command]
                )


@click.group(
    "ingestd", cls=LazyGroup, epilog=EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="ingestd", message="%(prog)s %(version)s")
def main() -> None:
    """Receive WMO bulletins, forward and decode them, and extract their reports for a forecast."""
