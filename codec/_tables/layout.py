"""The messages that a folder of tables is for, as its path says in the layout of ecCodes."""

import re
from pathlib import PurePath

from codec._tables.table import Scope

_MASTER = r"(?:/(?P<master>[0-9]{1,3}))?"
_LAYOUTS = (
    re.compile(_MASTER + r"/wmo/(?P<version>[0-9]{1,3})$"),
    re.compile(
        _MASTER + r"/local/(?:(?P<version>[0-9]{1,3})-)?(?P<local_version>[0-9]{1,3})"
        r"/(?P<centre>[0-9]{1,5})/(?P<subcentre>[0-9]{1,5})$"
    ),
)
_LOCAL_BUT_NOT_LAID_OUT = re.compile(r"/local(/[0-9-]+)+$")


def scope_of(folder: PurePath) -> Scope | None:
    for layout in _LAYOUTS:
        if match := layout.search(folder.as_posix()):
            return Scope(**{name: int(number) for name, number in match.groupdict().items() if number})
    return None


def is_misplaced(folder: PurePath) -> bool:
    """Whether it is meant for one sender, but does not say which."""
    return scope_of(folder) is None and bool(_LOCAL_BUT_NOT_LAID_OUT.search(folder.as_posix()))
