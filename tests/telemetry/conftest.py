from tests.support.logs import _restore_logging, clock, logged  # noqa: F401
