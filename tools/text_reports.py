"""Made-up bulletins of SYNOP, SHIP and METAR, with the groups and the spread of values of real ones."""

from collections.abc import Callable
from random import Random

LINE_END = "\r\r\n"


def _signed(tenths: int) -> str:
    return f"{int(tenths < 0)}{abs(tenths):03d}"


def _whole(tenths: int) -> str:
    return f"{'M' if tenths < -5 else ''}{abs(round(tenths / 10)):02d}"


def _section_1(random: Random) -> list[str]:
    air, pressure = random.randint(-250, 380), random.randint(9800, 10400)
    groups = [
        f"11{random.randint(2, 9)}{random.randint(56, 84)}",
        f"{random.randint(1, 8)}{random.randint(1, 36):02d}{random.randint(1, 25):02d}",
        f"1{_signed(air)}",
        f"2{_signed(air - random.randint(0, 150))}",
        f"3{(pressure - random.randint(0, 900)) % 10000:04d}",
        f"4{pressure % 10000:04d}",
        f"5{random.choice('1235678')}{random.randint(1, 40):03d}",
        f"6{random.choice((0, 1, 3, 12, 990, 995)):03d}1",
        f"7{random.randint(0, 99):02d}{random.randint(2, 9)}{random.randint(0, 2)}",
    ]
    return [*groups, f"8{groups[1][0]}{random.randint(1, 999):03d}"]


def synop(random: Random, number: int) -> str:
    groups = [f"{11000 + number % 1000}", *_section_1(random)]
    if random.random() < 0.7:
        extra = [f"1{_signed(random.randint(0, 400))}", f"2{_signed(random.randint(-300, 0))}"]
        extra += [f"553{random.randint(0, 10):02d}", f"58{random.randint(0, 90):03d}"]
        extra += [f"8{random.randint(1, 8)}{random.randint(3, 9)}{random.randint(5, 50):02d}"]
        extra += [f"911{random.randint(10, 40)}"]
        groups += ["333", *(group for group in extra if random.random() < 0.6)]
    return " ".join(groups).removesuffix(" 333")


def ship(random: Random, number: int) -> str:
    place = f"99{random.randint(0, 700):03d} {random.choice('1357')}{random.randint(0, 1799):04d}"
    sea = f"222{random.randint(1, 8)}3 00{random.randint(0, 300):03d} 2{random.randint(2, 9):02d}03"
    return f"ZZ{number % 1000:03d} 05124 {place} {' '.join(_section_1(random))} {sea}"


def metar(random: Random, number: int) -> str:
    """Every other report is North American, with remarks."""
    air = random.randint(-250, 380)
    dewpoint, speed = air - random.randint(0, 150), random.randint(1, 25)
    gust = f"G{speed + random.randint(10, 20)}" if random.random() < 0.1 else ""
    code = "".join(chr(ord("A") + number // 26**place % 26) for place in range(3))
    wind = f"{random.randint(1, 36):02d}0{speed:02d}{gust}KT"
    sky = random.sample(("-RA", "BR", "-SHRA", "HZ"), int(random.random() < 0.2))
    bases = sorted(random.sample(range(3, 250), random.randint(1, 3)))
    sky += [f"{amount}{base:03d}" for amount, base in zip(("FEW", "SCT", "BKN"), bases, strict=False)]
    middle = f"{' '.join(sky)} {_whole(air)}/{_whole(dewpoint)}"
    if number % 2:
        visibility = random.choice(("9999", "9999", "8000", "5000", "2500"))
        return f"METAR L{code} 051200Z {wind} {visibility} {middle} Q{random.randint(980, 1040):04d} NOSIG"
    inches = random.randint(2900, 3070)
    remarks = f"RMK AO2 SLP{round(inches * 3.38639) % 1000:03d} T{_signed(air)}{_signed(dewpoint)}"
    return f"METAR K{code} 0511{random.randint(50, 58)}Z AUTO {wind} 10SM {middle} A{inches} {remarks}"


_FORMS: dict[str, tuple[str, str, Callable[[Random, int], str]]] = {
    "SYNOP": ("SMXX01 DEMO 051200", f"AAXX 05121{LINE_END}", synop),
    "SHIP": ("SMVX01 DEMO 051200", f"BBXX{LINE_END}", ship),
    "METAR": ("SAXX01 DEMO 051200", "", metar),
}


def reports(form: str, count: int) -> list[str]:
    """The same reports at every call."""
    random = Random(form)
    return [_FORMS[form][2](random, number) for number in range(count)]


def bulletin(form: str, texts: list[str]) -> bytes:
    """The heading and the body."""
    heading, opening, _ = _FORMS[form]
    return f"{heading}{LINE_END}{opening}{f'={LINE_END}'.join(texts)}=".encode()
