"""Why a notification did not lead to data."""

from ingestd.faults import Fault


class InvalidNoticeError(Exception):
    """The payload is no notification that can be followed."""


class FetchError(Exception):
    def __init__(self, fault: Fault, detail: str, *, final: bool = False) -> None:
        super().__init__(detail)
        self.fault: Fault = fault
        self.final = final
        """Another try would end the same way."""
