"""Other programs ship their own copies of the tables. This is how an entry of such a copy is taken.

It is done when a message needs the entry, since a folder may hold dozens of versions.
"""

from codec._tables.bundled import bundled_tables
from codec._tables.names import is_same_quantity
from codec._tables.table import Element, Scope, is_local


def in_bundled_words(element: Element, bundled: Element, scope: Scope) -> Element:
    """The element with its bundled name, or the bundled element itself if the copy only repeats that.

    Those programs cut titles short and have their own spelling of units, which would show in the records.
    """
    if not ((scope.is_wmo and not is_local(element.descriptor)) or is_same_quantity(element, bundled)):
        return element
    is_repeat = bundled.bits == element.bits and element.crex_form in (None, bundled.crex_form)
    return bundled if is_repeat else element._replace(name=bundled.name)


def is_outdated(element: Element, scope: Scope) -> bool:
    """Whether a copy of a master table has a scale or reference value that WMO had already corrected.

    wreport's version 11 has the salinity of version 0. The width is the same, so no message shows it.
    """
    if not scope.is_wmo:
        return False
    history = wmo_history(element.descriptor)
    right = history.get(scope.version or 0)
    if right is None or right.packing == element.packing or right.width != element.width:
        return False
    return any(
        old.packing == element.packing for version, old in history.items() if version < (scope.version or 0)
    )


def wmo_history(descriptor: int) -> dict[int, Element]:
    """The element in each of WMO's versions that has it."""
    return {
        table.scope.version or 0: element
        for table in bundled_tables()
        if table.scope.is_wmo and (element := table.elements.get(descriptor))
    }
