"""The forms in which other programs publish their tables, and whom their file names say they are for."""

import pickle

import pytest

from codec import DecodeError, Draft, Tables, decode, encode


def columns(code, title, unit, scale, reference, width, crex=""):
    return f" {code} {title:64} {unit:24} {scale:3} {reference:>12} {width:3} {crex}\n"


def canadian(code, title, unit, scale, reference, width):
    return f"{code}  {title:44}{unit:11}{scale:3}{reference:11}{width:6}\n"


POND = "048001", "Pond température", "K", 1, -4000, 14
STATE = "048002", "Pond state", "CODE TABLE", 0, 0, 3

OPERA_B = (
    "F;X;Y;Name;Unit;Scale;Reference;Width\n0;48;1;Pond température;K;1;- 4000;14\n0;33;4;Reserved;;;;0\n"
)
OPERA_B += "0;48;002;Pond state ;Code table;0;0;3\n"
OPERA_D = (
    '# Ponds\n 3;48;001;  0;01;001;"A remark\nthat runs on;;;\n  ;  ;   ;  0;48;001\n\n;;;0;48;2;Its state\n'
)
BUFRDC_B = columns(*POND[:4], "- 4000", 14, f"{'C':24} 1         3^M") + columns(*STATE)
BUFRDC_D = " 348001  3 001001\n           048001\n           048002\n"
BUFRDC_C = f"048002 0002 0000 01 FROZEN\n            0001 02 {'OPEN ' * 11}WATER\n{' ' * 20}S\n"
CANADIAN_B = "* Ponds\nDATA_CATEGORY=240\n" + canadian(*POND) + canadian(*STATE).replace("\n", " M\n")
CANADIAN_D = "* Ponds\n348001 001001 048001 048002\n"
NCEP_B = """Table B LOC | 0 | 89 | 4
#=====
  0-48-001 |   1 |  -4000 |  14 | K          | PNDT ; ; Pond température
  0-48-002 |   0 |      0 |   3 | Code table | PNDS ; ; Pond state
END
"""
NCEP_D = """Table D LOC | 0 | 89 | 4
  3-48-001 | POND ; ; A pond
           | 0-01-001 > |
           | 0-48-001 > | Pond temperature
           | 0-48-002   | Pond state
END
"""
NCEP_F = "Table F LOC | 0 | 89 | 4\n  0-48-002 | PNDS ; CODE\n    | 0 > | Frozen\n    | 1   | Open\nEND\n"
DWD_B = "# libDWD\n048001\tN\tK\t1\t-4000\t14\tPond température\n048002\tC\tCode table\t0\t0\t3\tPond state\n"
DWD_D = "# Ponds\n348001\t001001\n\t048001\n\t048002\n"
DWD_F = "048002\tC\t0\t\tFrozen\t\t\n048002\tC\t1\t2\tOpen\tin part\t\n"
DX = """.------------------------------------------.
| ---- USER DEFINITIONS FOR TABLE-A ------ |
| MNEMONIC | NUMBER | DESCRIPTION          |
|----------|--------|----------------------|
| POND     | A48001 | A pond               |
| REPORT   | A48002 | A report             |
| LEVEL    | 348003 | A level              |
| STEP     | 363001 | A processing step    |
* A comment
| WMOB     | 001001 | WMO BLOCK NUMBER     |
| SID      | 001194 | STATION              |
| DHR      | 004215 | HOURS FROM CYCLE     |
| YOB      | 005002 | LATITUDE             |
| XOB      | 006240 | LONGITUDE            |
| .DTH.... | 004031 | DURATION             |
| ZOB      | 010007 | HEIGHT               |
| PNDT     | 048001 | Pond température     |
| PNDS     | 048002 | Pond state           |
|          |        |                      |
| MNEMONIC | SEQUENCE                      |
| POND     | WMOB  PNDT                    |
| POND     | PNDS                          |
| REPORT   | SID XOB YOB DHR <LEVEL>       |
| REPORT   | {LEVEL} (LEVEL) "LEVEL"2      |
| LEVEL    | .DTHZOB 201130 ZOB 201000     |
| MNEMONIC | SCAL | REFERENCE | BIT | UNITS      |---|
| WMOB     |    0 |         0 |   7 | NUMERIC    |---|
| SID      |    0 |         0 |  64 | CCITT IA5  |---|
| DHR      |    5 |  -2400000 |  23 | HOURS      |---|
| YOB      |    2 |     -9000 |  15 | DEG N      |---|
| XOB      |    2 |    -18000 |  16 | DEG E      |---|
| .DTH.... |    0 |         0 |   8 | HOUR       |---|
| ZOB      |    0 |     -1000 |  19 | METER      |---|
| PNDT     |    1 |     -4000 |  14 | K          |---|
| PNDS     |    0 |         0 |   3 | CODE TABLE |---|
`------------------------------------------'
"""
NAMED = {
    "OPERA": {"localtabb_89_4.csv": OPERA_B, "localtabd_89_4.csv": OPERA_D},
    "BUFRDC": {"B0000000000089013004.TXT": BUFRDC_B, "D0000000000089013004.TXT": BUFRDC_D},
    "wreport": {"B000000000891304.txt": BUFRDC_B, "D000000000891304.txt": BUFRDC_D},
    "BUFRDC before its links are made": {
        "B_1.distinct": BUFRDC_B,
        "D_1.distinct": BUFRDC_D,
        "links.sh": "".join(f"ln -s {table}_1.distinct {table}0000000000089013004.TXT\n" for table in "BD"),
    },
    "NCEP": {"bufrtab.TableB_LOC_0_89_4": NCEP_B, "bufrtab.TableD_LOC_0_89_4": NCEP_D},
    "DWD": {"local_00089_00000/table_b_004": DWD_B, "local_00089_00000/table_d_004": DWD_D},
    "libecbufr in a folder": {"local/4/89/0/ours.tableb": CANADIAN_B, "local/4/89/0/ours.tabled": CANADIAN_D},
}
UNNAMED = {"libecbufr": {"local_table_b": CANADIAN_B, "local_table_d": CANADIAN_D}, "DX": {"pond.table": DX}}
SAVINGS = {
    "plain": str.encode,
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "UTF-16": lambda text: text.encode("utf-16"),
}
SENDER = {"centre": 89, "subcentre": 0, "table_version": 13, "local_table_version": 4}


def load(folder, files, save=str.encode):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(save(text))
    return pickle.loads(pickle.dumps(Tables(folder)))  # Workers get them in this way.


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("form", NAMED | UNNAMED)
def test_each_form_however_it_was_saved(tmp_path, form, saving):
    tables = load(tmp_path, (NAMED | UNNAMED)[form], SAVINGS[saving])
    message = decode(encode(Draft(["348001"], [[3, -12.5, 1]], **SENDER), tables), tables)
    assert (message.subsets[0].values, message.warnings, tables.warnings) == ([3, -12.5, 1], [], ())
    assert message.element("048001")[1:8] == ("pond_temperature", "Pond température", "K", 0, 1, -4000, 14)
    assert message.element("048002").unit == "code table"


@pytest.mark.parametrize("form", NAMED)
def test_a_local_table_is_for_its_centre_alone(tmp_path, form):
    tables = load(tmp_path, NAMED[form])
    assert tables.select(0, 13, 90, 0, 4).element(48001) is None
    assert tables.select(0, 30, 89, 2, 4).element(48001).width == 14
    other_version = tables.select(0, 13, 89, 0, 5)
    assert other_version.element(48001) is None or other_version.warning_for(48001)


def test_opera_names_a_sub_centre_in_the_centre_s_number(tmp_path):
    tables = load(tmp_path, {"localtabb_65535_6.csv": OPERA_B})
    found = [tables.select(0, 13, *sender, 6).element(48001) for sender in [(65535, 0), (255, 255), (255, 0)]]
    assert [element is not None for element in found] == [True, True, False]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("bufrtabb_2.csv", "0;4;24;Time period;Hour;0;-2048;12\n"),
        ("B0000000000000002000.TXT", columns("004024", "TIME PERIOD", "HOUR", 0, -2048, 12)),
        ("B000000000000200.txt", columns("004024", "TIME PERIOD", "HOUR", 0, -2048, 12)),
        ("table_b_bufr-2", canadian("004024", "TIME PERIOD", "HOUR", 0, -2048, 12)),
        ("table_b_bufr.v2", canadian("004024", "TIME PERIOD", "HOUR", 0, -2048, 12)),
        ("table_b_002", "004024\tN\tHour\t0\t-2048\t12\tTime period\n"),
        ("table_b_bufr", "** VERSION 002.001\n" + canadian("004024", "TIME PERIOD", "HOUR", 0, -2048, 12)),
        ("bufrtab.TableB_STD_0_2", "0-04-024 | 0 | -2048 | 12 | Hour | TPHR ; ; Time period\n"),
    ],
)
def test_a_given_master_table_wins_over_the_bundled_one_of_its_version(tmp_path, name, text):
    tables = load(tmp_path, {name: text})
    data = encode(Draft(["004024", "001001", "001002"], [[-1, 7, 5]], table_version=2), tables)
    assert decode(data, tables).subsets[0].values == [-1, 7, 5] != decode(data).subsets[0].values
    assert (
        tables.select(0, 2, 0, 0, 0).element(4024).name == Tables().select(0, 2, 0, 0, 0).element(4024).name
    )
    assert tables.select(0, 6, 0, 0, 0).element(4024) == Tables().select(0, 6, 0, 0, 0).element(4024)


def test_an_entry_that_repeats_wmo_keeps_the_bundled_words(tmp_path):
    tables = load(tmp_path, {"bufrtabb_13.csv": "0;11;2;WIND SPD;M S-1;1;0;12\n" + OPERA_B})
    selected = tables.select(0, 13, 89, 0, 0)
    assert selected.element(11002) == Tables().select(0, 13, 0, 0, 0).element(11002)
    assert "taken from the file bufrtabb_13.csv" in selected.warning_for(48001)


def test_a_crex_table_of_wreport_leaves_bufr_alone(tmp_path):
    line = columns("012101", "TEMPERATURE", "K", 2, 0, 20, f"{'C':24} 2         6")
    tables = load(tmp_path, {"B000103.txt": line, "D000103.txt": " D07999  1 B12101\n"})
    assert decode(b"CREX++ T000103 A000 D07999++ 001000++ 7777", tables).subsets[0].values == [283.15]
    assert tables.select(0, 11, 0, 0, 0).element(12101).width == 16


def test_the_table_of_dballe_is_for_its_own_messages(tmp_path):
    tables = load(tmp_path, {"dballe.txt": BUFRDC_B + columns("012101", "TEMPERATURE", "K", 2, 0, 20)})
    ours, others = tables.select(0, 14, 200, 0, 1), tables.select(0, 14, 89, 0, 1)
    assert (ours.element(12101).width, ours.warning_for(48001)) == (20, None)
    assert (others.element(12101).width, others.element(48001).width) == (16, 14)
    assert "dballe.txt" in others.warning_for(48001)


@pytest.mark.parametrize(
    ("files", "meanings"),
    [
        (NAMED["BUFRDC"] | {"C0000000000089013004.TXT": BUFRDC_C}, {0: "FROZEN", 1: "OPEN " * 11 + "WATERS"}),
        (NAMED["NCEP"] | {"bufrtab.CodeFlag_LOC_0_89_4": NCEP_F}, {0: "Frozen", 1: "Open"}),
        (
            NAMED["DWD"] | {"local_00089_00000/codeflags_004": DWD_F},
            {0: "Frozen", 1: "Open; in part", 2: "Open; in part"},
        ),
    ],
)
def test_code_tables(tmp_path, files, meanings):
    assert load(tmp_path, files).select(0, 13, 89, 0, 4).figures(48002) == meanings


def test_a_mnemonic_table_is_only_for_the_messages_that_need_it(tmp_path):
    tables = load(tmp_path, {"pond.table": DX})
    assert tables.select(0, 13, 7, 0, 0).sequence(348002)[4:] == (
        *(101000, 31000, 348003, 101000, 31001, 348003, 101000, 31002, 348003, 101002, 348003),
    )
    assert tables.select(0, 13, 7, 0, 0).sequence(348003) == (4031, 201130, 10007, 201000)
    theirs = decode(encode(Draft(["063000", "348003"], [[0, 1, 50]], centre=7), tables), tables)
    plain = decode(encode(Draft(["010007"], [[50]], centre=7)), tables)
    assert [each.element("010007").width for each in (theirs, plain)] == [19, 17]


@pytest.mark.parametrize(
    ("name", "text", "why"),
    [
        (
            "localtabb_89_4.csv",
            OPERA_B + "0;48;3;Depth;m;0;0;wide\n",
            "line 5: the width must be a whole number",
        ),
        (
            "localtabb_89_4.csv",
            OPERA_B + "0;48;1;Again;m;0;0;9\n",
            "line 5: 048001 is defined in another way",
        ),
        (
            "B000000000891304.txt",
            BUFRDC_B + " 048003 DEPTH M 0 0 9\n",
            "line 3: an element has a title of 64",
        ),
        ("pond.table", DX + "| LEVEL | DEPTH |\n", "line 25: the mnemonic DEPTH has no number"),
    ],
)
def test_a_broken_entry_is_passed_over_with_a_warning(tmp_path, name, text, why):
    tables = load(tmp_path, {name: text})
    [warning] = tables.warnings
    assert warning.startswith(f"{tmp_path / name}, {why}")
    assert tables.select(0, 13, 89, 0, 4).element(48001).width == 14


def test_a_sequence_with_a_wrong_count_is_not_guessed(tmp_path):
    files = NAMED["BUFRDC"]
    data = encode(Draft(["348001"], [[3, 1, 1]], **SENDER), load(tmp_path, files))
    tables = load(tmp_path, files | {"D0000000000089013004.TXT": BUFRDC_D.replace(" 3 ", " 2 ")})
    assert "348001 states 2 members, but has 3" in tables.warnings[0]
    with pytest.raises(DecodeError, match=r"348001 is in no table .* DIR/local/4/89/0,"):
        decode(data, tables)


def test_a_title_may_run_up_to_its_unit(tmp_path):
    line = columns("048001", "A" * 64, "K", 1, 0, 14).replace("A K", "AAK")
    assert load(tmp_path, {"dballe.txt": line}).select(0, 13, 200, 0, 0).element(48001).unit == "K"
