"""Writes the bundled tables: `python -m codec._tables.importer --help`. It needs eccodeslib and pybufrkit."""
