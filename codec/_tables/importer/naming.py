"""Gives every element its name, and keeps the names that have been released."""

from collections.abc import Iterable, Sequence

from codec._tables.table import Table

# Where the title makes a poor name.
CHOSEN = {
    12001: "air_temperature",
    12101: "air_temperature",
    12105: "wet_bulb_temperature_at_2_m",
    15003: "measured_ozone_partial_pressure",
}


def named(tables: Sequence[Table], released: Iterable[Table]) -> list[Table]:
    """`tables` run from old to new. A WMO element is named after its newest title, in every version."""
    kept = {(table.scope, d): element.name for table in released for d, element in table.elements.items()}
    wmo = {d: e.name for table in tables if table.scope.centre is None for d, e in table.elements.items()}
    wmo |= CHOSEN
    wmo |= {descriptor: name for (scope, descriptor), name in kept.items() if scope.centre is None}
    result = []
    for table in tables:
        elements = {}
        for descriptor, element in table.elements.items():
            name = wmo[descriptor] if table.scope.centre is None else element.name
            elements[descriptor] = element._replace(name=kept.get((table.scope, descriptor), name))
        result.append(table._replace(elements=elements))
    return result
