"""The map from descriptors to the table's variables, as text."""

from collections.abc import Iterator

from codec._reports.variables import SOURCES, VARIABLES, Source, Variable
from ingestd.cli.display.tables import aligned


def variable_lines() -> Iterator[str]:
    """A line for each variable, and under it one for each descriptor that gives it."""
    for variable in VARIABLES:
        yield f"{variable.name} [{variable.unit}]  {_about(variable)}"
        sources = [each for each in SOURCES if variable.name in (each.variable, each.in_profile)]
        rows = [
            [f"{each.descriptor:06d}", each.statistic.ljust(7), _settings(each), _notes(each, variable)]
            for each in sources
        ]
        yield from (f"  {line}" for line in aligned(rows))


def _about(variable: Variable) -> str:
    notes = [f"from {variable.low:.10g} to {variable.high:.10g}"]
    notes += [f"{figure:g} is flagged {flag}" for figure, flag in variable.markers]
    if variable.speed:
        notes.append("at the surface, 0 with some speed is flagged variable")
    return "; ".join(notes)


def _settings(source: Source) -> str:
    return ", ".join(str(each.name).lower().replace("_", " ") for each in source.settings)


def _notes(source: Source, variable: Variable) -> str:
    times, divided_by = source.scale
    notes = [
        source.mnemonic and f"{source.mnemonic} of PREPBUFR",
        times != 1 and f"times {times:g}",
        divided_by != 1 and f"divided by {divided_by:g}",
        source.offset and f"plus {source.offset:g}",
        source.sensor_height and f"at {source.sensor_height:g} m",
        source.in_profile
        and f"{'in' if variable.name == source.in_profile else 'outside'} a profile of depths",
    ]
    return ", ".join(note for note in notes if isinstance(note, str))
