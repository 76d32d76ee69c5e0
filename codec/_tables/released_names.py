"""WMO's elements keep their names, whichever table defines them."""

from codec._tables.element import Element, is_local
from codec._tables.names import alike
from codec._tables.selection import select
from codec._tables.table import Scope, Table


def with_released_names(table: Table) -> Table:
    scope = table.scope
    if scope.master != 0:
        return table
    wmo = select(Scope(version=scope.version), (), ())

    def renamed(element: Element) -> Element:
        ours = None if is_local(element.descriptor) else wmo.element(element.descriptor)
        if ours and (scope.is_wmo or (ours.kind == element.kind and alike(ours.title, element.title))):
            return element._replace(name=ours.name)
        return element

    return table._replace(elements={d: renamed(element) for d, element in table.elements.items()})
