"""The forms that the body of a bulletin can have. All that differs by form is in the table `FORMS`."""

from typing import NamedTuple

from codec._stream import BodyDecoder

Form = str
"""A key of `FORMS`."""


class FormInfo(NamedTuple):
    """How bulletins of one form are framed, named and decoded."""

    media_type: str
    suffix: str
    """The suffix of the files that `ingestd split` writes."""
    t1: str = ""
    """The letters of T1 that announce this form. A message without a heading gets the first."""
    is_text: bool = False
    is_message: bool = False
    """The body starts with the name of its form, so it is recognised without a heading."""
    shows_its_end: bool = False
    """The body itself shows whether it is whole, so a missing ETX does no harm."""
    decoder: type[BodyDecoder] | None = None


FORMS: dict[Form, FormInfo] = {
    "BUFR": FormInfo(
        "application/bufr", "bufr", "IJ", is_message=True, shows_its_end=True, decoder=BodyDecoder
    ),
    "CREX": FormInfo(
        "text/plain", "crex", "K", is_text=True, is_message=True, shows_its_end=True, decoder=BodyDecoder
    ),
    "GRIB": FormInfo("application/grib", "grib", "HOY", is_message=True),
    "NIL": FormInfo("text/plain", "txt", is_text=True, shows_its_end=True),
    "text": FormInfo("text/plain", "txt", is_text=True),
    "binary": FormInfo("application/octet-stream", "bin"),
}

DECODABLE = tuple(form for form, info in FORMS.items() if info.decoder)
_FORM_OF_T1 = {letter: form for form, info in FORMS.items() for letter in info.t1}


def usual_form(ttaaii: str) -> Form | None:
    """The form that a heading announces. Use it only where there is no content to decide."""
    return _FORM_OF_T1.get(ttaaii[:1])
