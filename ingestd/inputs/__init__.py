"""Files and archives as bulletins: `read_stream` in one go, `FileReader` in batches that can be resumed."""

from ingestd.inputs.limits import InputLimits
from ingestd.inputs.reader import Batch, FileReader, Position
from ingestd.inputs.stream import Part, read_bytes, read_stream

__all__ = ["Batch", "FileReader", "InputLimits", "Part", "Position", "read_bytes", "read_stream"]
