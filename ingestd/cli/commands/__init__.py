"""One module for each command. `ingestd.cli.root` lists them."""
