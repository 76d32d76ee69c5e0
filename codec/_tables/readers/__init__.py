"""One reader for each form in which centres publish their tables."""
