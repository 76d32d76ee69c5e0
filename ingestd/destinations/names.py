"""The name of a bulletin's own file, which directory destinations and WIS2 notices must agree on."""

from hashlib import sha256

from ingestd.gts.bulletin import Form
from ingestd.gts.heading import Heading, wmo_file_name


def bulletin_file_name(raw: bytes, heading: Heading | None, form: Form, received: float) -> str:
    """The file holds `raw`, so two files of one name have the same content."""
    return wmo_file_name(heading, form, received, sha256(raw).hexdigest()[:16])
