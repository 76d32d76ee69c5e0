"""Files packed as senders pack them."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from collections.abc import Callable

import ncompress

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def zipped(*members: tuple[str, bytes], method: int = zipfile.ZIP_DEFLATED) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return file.getvalue()


def tarred(*members: tuple[str, bytes | None], style: int = tarfile.PAX_FORMAT) -> bytes:
    """A member whose content is None is a folder."""
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w", format=style) as archive:
        for name, content in members:
            header = tarfile.TarInfo(name)
            header.size, header.uname = len(content or b""), "owner"
            header.type = tarfile.DIRTYPE if content is None else tarfile.REGTYPE
            archive.addfile(header, io.BytesIO(content or b""))
    return file.getvalue()


COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: zstd.compress(data, options={zstd.CompressionParameter.checksum_flag: 1}),
    "compress": lambda data: ncompress.compress(data),
}
