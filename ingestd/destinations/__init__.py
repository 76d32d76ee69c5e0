"""Where bulletins go: one module or folder for each type of destination."""
