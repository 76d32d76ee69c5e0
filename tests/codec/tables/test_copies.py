"""Other programs' copies of WMO's tables have misprints, which must not spoil sound messages."""

import pickle

import pytest

from codec import DecodeError, Draft, Tables, decode, encode

# Evaporation (013033, 10 bits) is misprinted as humidity (013003, 7 bits).
MISPRINT = {"bufrtabd_13.csv": "3;02;044;0;04;024\n;;;0;02;004\n;;;0;13;003\n"}
EVAPORATION = ["302044", "012101"]


def load(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return pickle.loads(pickle.dumps(Tables(folder)))


def values(message):
    return [subset.values for subset in message.subsets]


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("count", [1, 2, 9])
@pytest.mark.parametrize("temperature", [280.15, None])
def test_the_bundled_entry_is_used_if_it_fits_better(tmp_path, compressed, count, temperature):
    subsets = [[-24, 1, 0.9 + each, temperature] for each in range(count)]
    data = encode(Draft(EVAPORATION, subsets, table_version=13, compressed=compressed))
    message = decode(data, load(tmp_path, MISPRINT))
    assert values(message) == subsets
    assert message.warnings == [
        "the file bufrtabd_13.csv has another 302044, but the bundled tables fit the data and were used"
    ]


def test_the_bundled_element_is_used_if_only_it_fits(tmp_path):
    tables = load(tmp_path, {"bufrtabb_13.csv": "0;12;101;Temperature;K;2;0;14\n"})
    message = decode(encode(Draft(["012101"], [[280.15]], table_version=13)), tables)
    assert values(message) == [[280.15]]
    assert "has another 012101" in message.warnings[0]


def test_a_sender_who_uses_the_copy_is_read_with_it_and_a_warning(tmp_path):
    tables = load(tmp_path, MISPRINT)
    subsets = [[-24, 1, 55, 280.15]] * 8
    message = decode(encode(Draft(EVAPORATION, subsets, table_version=13), tables), tables)
    assert values(message) == subsets
    assert message.warnings == [
        "302044 was taken from the file bufrtabd_13.csv, in which it differs from WMO's"
    ]


def test_a_message_that_fits_neither_is_refused(tmp_path):
    data = encode(Draft(["001001", "012101"], [[1, 280]], table_version=13)).replace(
        b"\1\1\x0c", b"\xc2\x2c\x0c"
    )
    with pytest.raises(DecodeError, match="too short"):
        decode(data, load(tmp_path, MISPRINT))


def test_a_table_in_wmo_s_form_is_never_overruled(tmp_path):
    tables = load(tmp_path, {"wmo/13/d.csv": "FXY1,FXY2\n302044,004024\n302044,002004\n302044,013003\n"})
    message = decode(encode(Draft(EVAPORATION, [[-24, 1, 0.9, None]], table_version=13)), tables)
    assert message.subsets[0].descriptors[2] == "013003"


def test_a_scale_that_wmo_had_corrected_is_not_brought_back(tmp_path):
    tables = load(tmp_path, {"bufrtabb_11.csv": "0;22;62;Salinity;%;3;0;14\n"})
    message = decode(encode(Draft(["022062"], [[35.57]], table_version=11)), tables)
    assert (values(message), message.warnings) == ([[35.57]], [])


def test_a_file_that_states_no_version_brings_back_no_old_width(tmp_path):
    tables = load(
        tmp_path, {"old.csv": "0;14;28;Global solar radiation;J m-2;-2;0;16\n0;48;1;Pond;K;0;0;9\n"}
    )
    assert tables.select(0, 30, 0, 0, 0).element(14028).width == 20


def test_a_list_of_descriptors_changes_no_sequence_of_wmo(tmp_path):
    tables = load(tmp_path, {"template.txt": "301090 302031 302035\n", "local_table_d": "348001 001001\n"})
    assert tables.select(0, 30, 0, 0, 0).sequence(301090) == Tables().select(0, 30, 0, 0, 0).sequence(301090)


@pytest.mark.parametrize(
    ("name", "line", "descriptor"),
    [
        ("bufrtabb_13.csv", "0;2;2;TYPE D'INSTRUMENT;MARQUEURS;0;0;4\n", 2002),
        ("localtabb_98_1.csv", "0;10;197;ANEMOMETER HEIGHT;M;0;0;9\n", 10197),
    ],
)
def test_a_repeated_entry_keeps_its_bundled_words(tmp_path, name, line, descriptor):
    given, bundled = (each.select(0, 13, 98, 0, 1) for each in (load(tmp_path, {name: line}), Tables()))
    assert given.element(descriptor) == bundled.element(descriptor) is not None


def test_a_fault_after_a_borrowed_entry_asks_for_the_sender_s_table(tmp_path):
    theirs = load(tmp_path / "theirs", {"localtabb_89_4.csv": "0;48;1;Pond;K;0;0;9\n"})
    data = encode(Draft(["048001"], [[1]], centre=89, table_version=13, local_table_version=4), theirs)
    others = load(tmp_path / "others", {"bufrtabb_13.csv": "0;48;1;Name;CCITT IA5;0;0;256\n"})
    with pytest.raises(
        DecodeError, match=r"048001 was taken from the file bufrtabb_13.csv.*DIR/local/4/89/0"
    ) as caught:
        decode(data, others)
    assert caught.value.cause == "tables"


def test_one_folder_may_hold_several_of_wmo_s_older_releases(tmp_path):
    header = '"FXY","ElementName_en","BUFR_Unit","BUFR_Scale","BUFR_ReferenceValue","BUFR_DataWidth_Bits"\n'
    row = '"020096","Ice age ("A" parameter)","dB","2","-4096","{}"\n'
    broken = '"001115","Identifier","CCITT IA5","0","0","204"\n'
    tables = load(
        tmp_path,
        {
            "BUFR_14_0_0_TableB_en.csv": header + row.format(14),
            "BUFR_15_0_0_TableB_en.csv": header + broken + row.format(15),
        },
    )
    found = [tables.select(0, version, 0, 0, 0).element(20096) for version in (14, 15, 16)]
    assert [element.width for element in found] == [14, 15, 13]
    assert found[0].title == 'Ice age ("A" parameter)'
    [warning] = tables.warnings
    assert "BUFR_15_0_0_TableB_en.csv, line 2" in warning


def test_a_message_beside_the_tables_is_not_taken_for_one(tmp_path):
    (tmp_path / "sample.bufr").write_bytes(b"012101\r\r\n" + encode(Draft(["001001"], [[1]])))
    assert load(tmp_path, MISPRINT).warnings == ()
