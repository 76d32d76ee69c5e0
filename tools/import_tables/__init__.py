"""Writes the bundled tables: `python -m tools.import_tables --help`. It needs eccodeslib and pybufrkit."""
