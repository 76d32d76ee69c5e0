"""Which text code a bulletin holds, as far as its heading and its first lines tell."""

import re

TEXT_FORMS = {"SYNOP": 0, "SHIP": 1, "METAR": 0}
"""The forms of text reports, each with its data category."""

Heading = tuple[str, str, str, str | None]
"""TTAAii, CCCC, YYGGgg and BBB."""

_SAMPLE_BYTES = 256
_COMMENT_BYTES = 4096
_COMMENTS = re.compile(rb"(?:\s*#.*\n)+")  # Archives start their files with such lines.
_FORM_OF_WORD = {b"AAXX": "SYNOP", b"BBXX": "SHIP", b"METAR": "METAR", b"SPECI": "METAR"}
_CODE_NAME = re.compile(rb"\b(AAXX|BBXX|OOXX|ZZYY)", re.IGNORECASE)
_OPENING = re.compile(rb"\W*(AAXX|BBXX|METAR|SPECI)\s", re.IGNORECASE)
_BARE_METAR = re.compile(rb"\b[A-Z][A-Z0-9]{3} +\d{6}Z +(?:[A-Z]{3,4} +)?[\dVRB/]{5,6}(?:G\d+)?(?:KT|MPS)")


def report_form(heading: Heading | None, body: bytes) -> str | None:
    """SYNOP, SHIP or METAR if this text should hold such reports. None for any other text."""
    designators = heading[0] if heading else ""
    if not heading and (comments := _COMMENTS.match(body, 0, _COMMENT_BYTES)):
        body = body[comments.end() : comments.end() + _SAMPLE_BYTES]
    if opening := _OPENING.match(body, 0, _SAMPLE_BYTES):
        return _FORM_OF_WORD[opening[1].upper()]
    if designators[:2] in ("SA", "SP"):
        return "METAR"
    if heading and designators[:2] not in ("SM", "SI", "SN"):
        return None
    if name := _CODE_NAME.search(body, 0, _SAMPLE_BYTES):
        return _FORM_OF_WORD.get(name[1].upper())
    if heading:
        return "SHIP" if designators[2:3] in ("V", "W") else "SYNOP"
    return "METAR" if _BARE_METAR.search(body, 0, _SAMPLE_BYTES) else None


def holds_reports(heading: Heading | None, body: bytes) -> bool:
    return report_form(heading, body) is not None
