"""The processes that decode. A worker imports this package, so it exports nothing."""
