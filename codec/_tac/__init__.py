"""Text reports in WMO's traditional alphanumeric codes (SYNOP, SHIP, METAR and SPECI), read as messages.

The parts are imported on first use, so that a command which meets no text does not pay for them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from codec._tac.forms import TEXT_FORMS, holds_reports, report_form

if TYPE_CHECKING:
    from codec._tac.convert import as_bufr
    from codec._tac.decoder import TextDecoder
    from codec._tac.stations import Stations
else:

    def __getattr__(name: str) -> object:
        module = {"as_bufr": "convert", "TextDecoder": "decoder", "Stations": "stations"}.get(name)
        if module is None:
            raise AttributeError(name)
        return getattr(import_module(f"{__name__}.{module}"), name)


__all__ = ["TEXT_FORMS", "Stations", "TextDecoder", "as_bufr", "holds_reports", "report_form"]
