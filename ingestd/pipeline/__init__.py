"""From a source's `Intake`, through the spool and the workers, to a destination's `Outbox`."""
