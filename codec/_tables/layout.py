"""The messages that a folder of tables is for, as its path says in the layout of ecCodes."""

import re
from pathlib import PurePath

from codec._tables.table import Scope

_MASTER = r"(?:/(?P<master>\d{1,3}))?"
_LAYOUTS = (
    re.compile(_MASTER + r"/wmo/(?P<version>\d{1,3})(?:/[^/\d][^/]*)*$", re.ASCII),
    re.compile(
        _MASTER + r"/local/(?:(?P<version>\d{1,3})-)?(?P<local_version>\d{1,3})"
        r"/(?P<centre>\d{1,5})/(?P<subcentre>\d{1,5})(?:/[^/\d][^/]*)*$",
        re.ASCII,
    ),
)


def scope_of(folder: PurePath) -> Scope | None:
    for layout in _LAYOUTS:
        if match := layout.search(folder.as_posix()):
            return Scope(**{name: int(number) for name, number in match.groupdict().items() if number})
    return None
