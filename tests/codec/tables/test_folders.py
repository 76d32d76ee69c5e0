import pickle

import pytest

from codec import DecodeError, Draft, TableError, Tables, decode, encode
from codec._tables import Kind
from codec._tables.bundled import newest_master

B_HEADER = (
    "ClassNo,FXY,ElementName_en,BUFR_Unit,BUFR_Scale,BUFR_ReferenceValue,BUFR_DataWidth_Bits,"
    "CREX_Unit,CREX_Scale,CREX_DataWidth_Char,Status\n"
)
TABLE_B = B_HEADER + (
    '48,048001,"Température, in the pond",K,1,-5,12,C,1,3,Operational\n'
    "48,048002,State of the pond,Code table ,0,0,3,Code table,0,1,Operational\n"
)
TABLE_D = "FXY1,Title_en,FXY2\n348001,Pond,001001\n348001,Pond,048001\n348001,Pond,048002\n"
CODE_FLAG = (
    "FXY,CodeFigure,EntryName_en,EntryName_sub1_en\n"
    "048002,,A heading,\n048002,0,Frozen,in part\n048002,1-2,Open,\n048002,3-6,Reserved,\n"
)
WMO_FORM = {"BUFRCREX_TableB_en_48.csv": TABLE_B, "BUFR_TableD_en_48.csv": TABLE_D, "codes.csv": CODE_FLAG}
ECCODES_FORM = {
    "element.table": "#code|abbreviation|type|name|unit|scale|reference|width\n"
    "048001|pond|double|Température, in the pond|K|1|-5|12|C|1|3\n"
    "048002|state|table|State of the pond|CODE TABLE|0|0|3|CODE TABLE|0|1\n",
    "sequence.def": '# Ours\n"348001" = [  001001,\n  048001, 048002 ]\n',
    "codetables/48002.table": "0 0 Frozen; in part\n1 1 Open\n2 2 Open\n",
}
SAVINGS = {
    "plain": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "CRLF and blank lines": lambda text: ("\n" + text).replace("\n", "\r\n\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without BOM": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
}


def write(folder, files, save=str.encode):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(save(text))
    return folder


def one_element(descriptor="048001", width=10):
    return {"element.table": f"{descriptor}|x|long|Ours|m|0|0|{width}\n"}


def release(wanted):
    rows = [
        f'0,{e.descriptor:06d},"{e.title} (revised)",{e.unit},{e.scale},{e.reference},{e.width},,,,\n'
        for e in newest_master().elements.values()
        if wanted(e.descriptor)
    ]
    return B_HEADER + "".join(rows) + "12,012179,Something new,K,1,0,13,C,1,3,\n"


def assert_is_the_pond(tables):
    selected = tables.select(0, 13, 89, 0, 1)
    element = selected.element(48001)
    assert element[1:] == (
        "temperature_in_the_pond",
        "Température, in the pond",
        "K",
        0,
        1,
        -5,
        12,
        "C",
        1,
        3,
    )
    assert (selected.element(48002).kind, selected.element(48002).unit) == (Kind.CODE, "code table")
    assert selected.figures(48002) == {0: "Frozen; in part", 1: "Open", 2: "Open"}
    for form in ("BUFR", "CREX"):
        message = decode(encode(Draft(["348001"], [[3, 280.2, 1]], form=form), tables), tables)
        assert message.subsets[0].values == [3, pytest.approx(280.2, abs=0.051), 1]
        assert message.warnings == []


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("files", [WMO_FORM, ECCODES_FORM], ids=["WMO", "ecCodes"])
def test_both_forms_however_they_were_saved(tmp_path, files, saving):
    assert_is_the_pond(Tables(write(tmp_path, files, SAVINGS[saving])))


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_a_sheet_from_a_spreadsheet(tmp_path, delimiter):
    def save(text):
        text = text.replace(",0480", ",480").replace("\n0480", "\n480").replace(",001001", ",1001.0")
        text = text.replace("\n48,", "\n#N/A,") + "# The end\n"
        text = text.replace(",", delimiter).replace(f"{delimiter} in the", ", in the")
        return f"Our tables{delimiter}\n{text}{delimiter * 3}\n".encode()

    assert_is_the_pond(Tables(write(tmp_path, WMO_FORM, save)))


def test_files_that_are_no_tables_are_passed_over(tmp_path):
    others = {
        "README.txt": "Our tables, by FXY",
        "BUFR_TableA_en.csv": "CodeFigure,Meaning_en\n0,Surface\n",
        "BUFR_TableC_en.csv": "FXY,OperatorName_en\n201YYY,Change data width\n",
        "french/B.csv": "FXY,ElementName_fr,BUFR_Unit\n048001,Mare,K\n",
        "._BUFRCREX_TableB_en_48.csv": "FXY,BUFR_Unit\n",
    }
    assert_is_the_pond(Tables(write(tmp_path, WMO_FORM | others)))


@pytest.mark.parametrize("name", ["CREX_TableD_en_07.csv", "BUFR_TableD_en_07.csv", "sequence.def"])
def test_the_synop_of_the_guide_decodes_with_its_own_sequence(tmp_path, name):
    listed = (
        "B01001 B01002 B02001 B04001 B04002 B04003 B04004 B07001 B05002 B06002 B20013 B20001 B20010 B11011 "
        "B11012 B12004 B12006 B10004 B10051 B10063 B10061 B20003 B20004 B20005 B20051 B20012 B20012 B20012"
    )
    sequence, members = "D07999", listed.split()
    if not name.startswith("CREX"):
        sequence, members = "307999", [member.replace("B", "0") for member in members]
    rows = "FXY1,FXY2\n" + "".join(f"{sequence},{member}\n" for member in members)
    text = f'"{sequence}" = [ {", ".join(members)} ]' if name == "sequence.def" else rows
    message = (
        b"CREX++ T000101 A000 D07999++ 03 075 1 1989 01 09 09 00039 5845 -00308 0030 3000 075 240 0013 "
        b"-073 -105 09962 10001 05 0019 015 07 02 075 38 20 10++ 7777"
    )
    with pytest.raises(DecodeError, match="D07999 is in no table"):
        decode(message)
    subset = decode(message, Tables(write(tmp_path, {name: text}))).subsets[0]
    assert (subset.station, subset["011012"], subset["012004"], subset.values[-1]) == (
        "03075",
        1.3,
        265.85,
        10,
    )


def test_an_element_may_be_for_crex_alone(tmp_path):
    table = "FXY,ElementName_en,CREX_Unit,CREX_Scale,CREX_DataWidth_Char\nB48001,Depth,m,1,3\n"
    tables = Tables(write(tmp_path, {"b.csv": table}))
    assert decode(b"CREX++ T000101 A000 B48001++ 125++ 7777", tables).subsets[0].values == [12.5]
    assert tables.select(0, 13, 0, 0, 0).element(48001).width == 0


@pytest.mark.parametrize("root", ["", "0", "0/local/7/89/2"])
def test_the_layout_of_eccodes_names_the_sender(tmp_path, root):
    write(tmp_path / "0/local/7/89/2", ECCODES_FORM)
    tables = Tables(tmp_path / root)
    assert tables.select(0, 13, 89, 2, 7).figures(48002)[1] == "Open"
    for other in ((98, 2, 7), (89, 3, 7), (89, 2, 8)):
        assert tables.select(0, 13, *other).element(48001) is None


def test_linked_folders_are_followed_but_not_in_circles(tmp_path):
    write(tmp_path / "local/1/89/0", one_element())
    (tmp_path / "local/1/89/5").symlink_to("0")
    (tmp_path / "local/again").symlink_to(tmp_path)
    selected = Tables(tmp_path).select(0, 13, 89, 5, 1)
    assert (selected.element(48001).width, selected.warning_for(48001)) == (10, None)


def test_another_master_table(tmp_path):
    tables = Tables(write(tmp_path / "10/wmo/3", one_element("012101", 9)))
    ocean = tables.select(10, 3, 0, 0, 0)
    assert (ocean.element(12101).name, ocean.element(12101).width, ocean.element(1001)) == ("ours", 9, None)
    assert tables.select(0, 3, 0, 0, 0).element(12101).width == 16


def test_the_first_folder_counts_most(tmp_path):
    first, second = write(tmp_path / "a", one_element(width=5)), write(tmp_path / "b", one_element(width=6))
    assert Tables(first, second).select(0, 13, 0, 0, 0).element(48001).width == 5


def test_a_flat_folder_corrects_wmo_but_yields_to_the_sender_s_own_table(tmp_path):
    lines = "012101|t|double|TEMPERATURE|K|2|0|20\n002196|x|long|Ours|m|0|0|3\n"
    tables = Tables(write(tmp_path, {"element.table": lines}))
    assert tables.select(0, 13, 89, 0, 0).element(12101)[1::6] == ("air_temperature", 20)
    assert tables.select(0, 13, 89, 0, 0).element(2196).name == "ours"
    assert tables.select(0, 13, 98, 0, 1).element(2196).name != "ours"


@pytest.mark.parametrize(
    "path",
    ["BUFRCREX_TableB_en.txt", "BUFRCREX_47_0_0_TableB_en.txt", "BUFR4-47/txt/B.txt", "0/wmo/47/B.csv"],
)
def test_a_new_release_serves_new_messages_and_leaves_old_ones_alone(tmp_path, path):
    text = release(lambda descriptor: descriptor // 1000 in (12, 14)).replace(",K,2,0,16,", ",K,2,0,18,")
    tables = Tables(write(tmp_path, {path: text}))
    old, new = tables.select(0, 13, 0, 0, 0), tables.select(0, 47, 0, 0, 0)
    assert [old.element(d).width for d in (14002, 12101, 12179)] == [12, 16, 13]
    assert [new.element(d).width for d in (14002, 12101, 12179, 1001)] == [17, 18, 13, 7]
    assert (new.warnings, new.warning_for(12179), new.warning_for(1001)) == ((), None, None)
    assert "012179 is not in the stated tables" in old.warning_for(12179)
    assert new.element(14002).name == old.element(14002).name


def test_a_release_is_read_without_the_older_ones_and_the_notes_in_it(tmp_path):
    files = {
        "BUFRCREX_TableB_en_12.csv": release(lambda descriptor: descriptor // 1000 == 12),
        "BUFR_TableA_en.csv": "CodeFigure,Meaning_en\n0,Surface\n",
        "fromWeb/BUFRCREX_18_0_0/BUFRCREX_18_0_0_CodeFlag_en.txt": 'FXY,CodeFigure,EntryName_en\n1,"a"b,\n',
        "notes/temp/notes.csv": "FXY1,FXY2\nn/a,n/a\n",
    }
    tables = pickle.loads(pickle.dumps(Tables(write(tmp_path / "BUFR4-47", files))))
    selected = tables.select(0, 47, 0, 0, 0)
    assert (selected.element(12179).width, selected.warnings, tables.warnings) == (13, (), ())


@pytest.mark.parametrize(
    ("name", "text", "why"),
    [
        ("mine.csv", "Descriptor,Name,Unit,Scale,Reference,Width\n012202,Depth,m,2,0,14\n", "WMO's columns"),
        ("mine.csv", "FXY;Name;Unit;Scale;Reference;Width\n12202;Depth;m;2;0;14\n", "WMO's columns"),
        ("table_b", "012202\tm\t2\t0\t14\tDepth\n", "in no form that is read"),
        ("B.xml", "<Table>\n<Entry>\n<No>1</No>\n<FXY>012202</FXY>\n", "in no form that is read"),
        ("localtabb_89_1.csv", "soon\n", "OPERA's form"),
        ("fr.csv", "FXY,ElementName_fr,BUFR_Unit\n048001,Mare,K\n", "a translation"),
        ("ours.xlsx", "PK", "save each sheet as CSV"),
        ("ours.zip", "PK", "unpack it"),
        ("localtabb_89_1.csv.bak", "0;12;202;Depth;m;2;0;14\n", "a backup copy"),
    ],
)
def test_a_file_that_looks_like_a_table_but_is_not_used_gets_a_warning(tmp_path, name, text, why):
    [warning] = Tables(write(tmp_path, {"b.csv": TABLE_B, "README.txt": "Ask us.", name: text})).warnings
    assert warning.startswith(f"{tmp_path / name} was passed over: ")
    assert why in warning


@pytest.mark.parametrize("number", ["-1.000", "-1,000", "1.024", "-1.000.000", "-1.07E+09"])
@pytest.mark.parametrize(
    "row", [B_HEADER.replace(",", ";") + "12;012202;Depth;m;2;{};14", "\n0;12;202;Depth;m;2;{};14"]
)
def test_a_number_that_a_spreadsheet_made_ambiguous_is_refused(tmp_path, row, number):
    with pytest.raises(TableError, match=r"b.csv, line 2: the reference value '.*' is ambiguous"):
        Tables(write(tmp_path, {"b.csv": row.format(number)}))


def test_a_few_lines_of_a_release_leave_version_13_alone_too(tmp_path):
    tables = Tables(write(tmp_path, {"B.csv": release(lambda descriptor: descriptor == 14002)}))
    assert [tables.select(0, 13, 0, 0, 0).element(d).width for d in (14002, 12179)] == [12, 13]


@pytest.mark.parametrize(
    ("name", "text", "error"),
    [
        ("b.csv", TABLE_B.replace(",12,", ",wide,"), "line 2: the width must be a whole number, not 'wide'"),
        ("b.csv", TABLE_B.replace(",0,0,3,", ",0,0,-3,"), "line 3: the width must be from 1 to"),
        ("b.csv", TABLE_B.replace(",K,1,", ",K,1.5,"), "line 2: the scale must be a whole number"),
        ("b.csv", TABLE_B.replace("048002", "348002"), "line 3: '348002' is not an element"),
        (
            "b.csv",
            TABLE_B.replace("048002", "048001"),
            "line 3: 048001 is defined in another way in b.csv, line 2",
        ),
        ("b.csv", TABLE_B.replace("BUFR_Scale", "Scale"), "line 1: the column BUFR_Scale is missing"),
        ("b.csv", TABLE_B.replace('pond",', "pond,"), "line 2: this is not CSV"),
        ("b.csv", TABLE_B.replace("Code table ", "CCITTIA5"), "line 3: the width of text must be a multiple"),
        ("d.csv", TABLE_D.replace("048002", "pond"), "line 4: 'POND' is not a descriptor"),
        ("element.table", "\n048001|x|long|Ours\n", "line 2: an element has 8 or 11 fields"),
        ("sequence.def", '"348001" = [ 001001 ]\n\n"348002" = [ 001001', "line 3: a sequence is written"),
        ("sequence.def", '"348001" = [ ]', "line 1: a sequence needs at least one member"),
        ("48002.table", "0 0 Frozen\nOpen\n", "line 2: a line holds the figure twice"),
    ],
)
def test_an_error_names_the_file_and_the_line(tmp_path, name, text, error):
    with pytest.raises(TableError) as caught:
        Tables(write(tmp_path, {name: text}))
    assert str(caught.value).startswith(f"{tmp_path / name}, {error}")


def test_a_folder_that_cannot_be_used_is_an_error(tmp_path):
    with pytest.raises(TableError, match="absent: No such file or directory"):
        Tables(tmp_path / "absent")
    with pytest.raises(TableError, match="there are no tables here"):
        Tables(write(tmp_path, {"notes.txt": "soon"}))
    with pytest.raises(TableError, match="local tables belong in local/VERSION/CENTRE/SUBCENTRE"):
        Tables(write(tmp_path, {"local/89/element.table": one_element()["element.table"]}))
