"""The compiled kernel: it runs plans over bits or characters, and writes JSON from the result."""

from codec._kernel._core import Decoder, NativeMessage, Program, drive, plain_bufr_end

__all__ = ["Decoder", "NativeMessage", "Program", "drive", "plain_bufr_end"]
