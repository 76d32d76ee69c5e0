"""Where bulletins come from: one module or folder for each type of source."""
