# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""The kernel's parts, joined in one extension module so that the compiler can inline across them.

Rules for all the parts:
- Input is read only after a check against the end of its section.
- A value is a Slot in a native array, never a Python object, except the rare ones of KIND_OBJECT.
- Whatever a message can make grow, in memory or in time, is charged to its limit first.
"""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.tuple cimport PyTuple_GetItem
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport INFINITY, NAN, exp, fabs, floor, isnan, llrint, pow, rint
from libc.stdint cimport INT64_MIN, int8_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, memmove, memset, strlen

from array import array
from hashlib import sha256
from json import dumps

from codec._crex.sections import malformed
from codec._errors import DecodeError, EncodeError
from codec._text import decode_text

include "vector.pxi"
include "program.pxi"
include "message.pxi"
include "bufr_sections.pxi"
include "crex_sections.pxi"
include "bitmaps.pxi"
include "walker.pxi"
include "bufr_reader.pxi"
include "crex_reader.pxi"
include "text_reports.pxi"
include "decoder.pxi"
include "encoding_walker.pxi"
include "identity.pxi"
include "json.pxi"
include "records.pxi"
include "elements.pxi"
include "shape.pxi"
include "times.pxi"
include "places.pxi"
include "increments.pxi"
include "prepbufr.pxi"
include "coordinates.pxi"
include "layouts.pxi"
include "observations.pxi"
include "reports.pxi"
include "variables.pxi"
include "prepbufr_rows.pxi"
include "table.pxi"
