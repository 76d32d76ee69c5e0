"""The files in deploy/, as tests read them."""

from collections import defaultdict
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
DEPLOY = REPOSITORY / "deploy"
UNIT = DEPLOY / "ingestd.service"


def unit_settings():
    """Each key of the unit, with its values in order."""
    settings = defaultdict(list)
    for line in UNIT.read_text().splitlines():
        if "=" in line and not line.startswith("#"):
            key, _, value = line.partition("=")
            settings[key].append(value)
    return settings
