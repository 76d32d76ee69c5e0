"""Writes config/samples: `python -m tools.samples`."""

from pathlib import Path

from codec import encode
from tools import ozone, reports

FOLDER = Path(__file__).parent.parent / "config" / "samples"
LINE_END = b"\r\r\n"


def bulletin(heading: str, body: bytes) -> bytes:
    return heading.encode() + LINE_END + body + LINE_END


def samples() -> dict[str, bytes]:
    return {
        "ozone.crex": bulletin("KULA01 CWAO 051800", encode(ozone.sounding())),
        "synop.bufr": bulletin("ISMD01 DEMO 051200", encode(reports.synop([99001, 99002, 99003]))),
        "temp.bufr": bulletin("IUSD01 DEMO 051200", encode(reports.temp(99001, levels=40))),
        "aircraft.bufr": bulletin("IUAX01 DEMO 051200", encode(reports.aircraft())),
        "satellite.bufr": bulletin("INAX01 DEMO 051200", encode(reports.satellite(subsets=30))),
        "metar.txt": bulletin("SAXX01 DEMO 051200", b"METAR XMPL 051200Z 27012KT 9999 FEW030 18/09 Q1016="),
    }


if __name__ == "__main__":
    for name, data in samples().items():
        (FOLDER / name).write_bytes(data)
