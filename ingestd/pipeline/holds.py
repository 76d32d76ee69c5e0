"""Keeps back what shares its designators with a refused parcel, without keeping it in memory."""


class Holds:
    """The lane's reader passes over what is held. After a pause, a round reads it again from the start."""

    def __init__(self) -> None:
        self.held: set[str] = set()
        self.refused: set[str] = set()
        """Those of `held` that have to wait for the next round."""
        self.tried: set[str] = set()
        """Those of `held` that the round has come to."""
        self.place: int | None = None
        """The last delivery that the round has read; None between rounds."""

    def refuse(self, designators: str) -> None:
        self.held.add(designators)
        self.refused.add(designators)

    def begin_round(self) -> None:
        self.refused.clear()
        self.tried.clear()
        self.place = 0

    def is_due(self, designators: str) -> bool:
        return designators in self.held and designators not in self.refused

    def end_round(self) -> None:
        """It has caught up with the reader, so what was not refused again flows as before."""
        self.held = set(self.refused)
        self.place = None
