"""Which tables a message is read with, and in what order."""

from collections.abc import Sequence

from codec._errors import DecodeError
from codec._tables.bundled import bundled_tables
from codec._tables.table import Scope, Table
from codec._tables.table_set import Layer, TableSet

# The radiation elements changed their widths here, so no version may stand in for one on the other side.
FIRST_WIDE_RADIATION = 14
# From 16 on, CREX and BUFR tables have the same numbers.
BUFR_VERSION_OF_CREX = {1: 8, 2: 10, 3: 11, 4: 12, 5: 13, 6: 14, 7: 15}
FIRST_COMMON_VERSION = 16
UNNUMBERED_RELEASE = 1000
"""The version of an operator's WMO release that does not say which it is. It serves those newer than ours."""


def select(stated: Scope, given: Sequence[Table], learnt: Sequence[Table], *, crex: bool = False) -> TableSet:
    tables = [table for table in (*given, *bundled_tables()) if table.scope.master == stated.master]
    if not tables:
        reason = f"master table {stated.master} is not WMO's for meteorology, and no table was given for it"
        raise DecodeError(reason, "tables")
    own, other = _local_layers(stated, tables)
    masters, warnings = _master_layers(stated.version, tables)
    general = [Layer(table) for table in tables if table.scope == Scope(stated.master)]
    sender = Scope(stated.master, centre=stated.centre)
    sent = [Layer(table) for table in learnt if table.scope == sender]
    sent_by_others = [
        Layer(table, f"the tables that {table.scope} sent")
        for table in learnt
        if table.scope != sender and table.scope.master == stated.master
    ]
    layers = [*sent, *own, *general, *masters, *other, *sent_by_others]
    return TableSet(stated, layers, warnings, crex=crex, learnt_entries=sum(table.size for table in learnt))


def version_for_crex(crex_version: int, bufr_version: int | None) -> int:
    if crex_version >= FIRST_COMMON_VERSION:
        return crex_version
    # CREX has no versions 0 and 8 to 15: a sender who states one has BUFR's numbers in mind.
    return BUFR_VERSION_OF_CREX.get(crex_version) or bufr_version or crex_version or BUFR_VERSION_OF_CREX[1]


def _local_layers(stated: Scope, tables: Sequence[Table]) -> tuple[list[Layer], list[Layer]]:
    """The sender's own local tables, and those of its parent centre, which only fill gaps."""
    if stated.centre is None:
        return [], []
    scopes = [stated, stated._replace(version=None)]
    # A local table for one master version comes before the one for all.
    tables = sorted(tables, key=lambda table: table.scope.version is None)
    own = [Layer(table) for table in tables if table.scope in scopes]
    parents = [scope._replace(subcentre=0) for scope in scopes if stated.subcentre]
    return own, [
        Layer(table, f"the local table of {table.scope}") for table in tables if table.scope in parents
    ]


def _master_layers(version: int | None, tables: Sequence[Table]) -> tuple[list[Layer], list[str]]:
    by_version: dict[int, list[Table]] = {}
    for table in tables:
        if table.scope.centre is None and table.scope.version is not None:
            by_version.setdefault(table.scope.version, []).append(table)
    if not by_version:
        return [], []
    version = max(by_version) if version is None else version
    chosen = _nearest(version, sorted(by_version))
    layers = [Layer(table) for table in by_version[chosen]]
    layers += [Layer(table) for table in _base_of(chosen, by_version[chosen][0].scope.master)]
    for later in sorted(each for each in by_version if each > chosen):
        label = "the WMO release that was given" if later == UNNUMBERED_RELEASE else f"master version {later}"
        layers += [Layer(table, label) for table in by_version[later]]
    if chosen in (version, UNNUMBERED_RELEASE):
        return layers, []
    lack = "is newer than our tables" if version > max(by_version) else "is not among our tables"
    return layers, [f"master version {version} {lack}, so version {chosen} was used"]


def _nearest(version: int, held: list[int]) -> int:
    if UNNUMBERED_RELEASE in held and all(each < version for each in held[:-1]):
        return UNNUMBERED_RELEASE
    wide = version >= FIRST_WIDE_RADIATION
    return min(held, key=lambda each: ((each >= FIRST_WIDE_RADIATION) != wide, abs(each - version), -each))


def _base_of(version: int, master: int) -> list[Table]:
    """An operator's table for a version that we lack may hold only what is new in it."""
    ours = {
        table.scope.version or 0: table
        for table in bundled_tables()
        if table.scope.master == master and table.scope.centre is None
    }
    return [ours[_nearest(version, sorted(ours))]] if ours and version not in ours else []
