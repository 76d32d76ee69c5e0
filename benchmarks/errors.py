"""Why a figure is missing."""


class NoFigureError(Exception):
    """An outside program is absent, or cannot read a workload. That is noted, and the run goes on."""


class FailureError(Exception):
    """Our own side failed, or lost count. The other parts still run, but the exit status is 1."""


def first_line(text: object) -> str:
    return str(text).strip().partition("\n")[0][:160]
