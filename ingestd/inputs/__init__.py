"""Files and archives as bulletins: `read_stream` in one go, `FileReader` in batches that can be resumed."""

from ingestd.inputs.reader import FileReader, Position, ReadBatch
from ingestd.inputs.stream import InputLimits, Part, read_bytes, read_stream

__all__ = ["FileReader", "InputLimits", "Part", "Position", "ReadBatch", "read_bytes", "read_stream"]
