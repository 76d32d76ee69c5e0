from codec._tables import Element, Kind
from codec._tables.bundled import DATA, bundled_tables, newest_master, read_bundle, sequence_titles
from codec._tables.readers.table_file import TableFile
from codec._tables.table import Scope, Table
from tools.import_tables.eccodeslib import Definitions
from tools.import_tables.figures import SUPPLEMENT
from tools.import_tables.naming import Casing, named
from tools.import_tables.writing import write_bundle


def table(scope, descriptor, name, title):
    return Table(scope, {descriptor: Element(descriptor, name, title, "m", Kind.NUMBER, 0, 0, 8)}, {}, {}, {})


def test_the_bundle_is_written_again_byte_for_byte(tmp_path):
    write_bundle(read_bundle(DATA), sequence_titles(), tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        path.name: path.read_bytes() for path in DATA.iterdir()
    }


def test_the_bundle_packs_values_as_eccodes_does():
    ours = {table.scope: table for table in bundled_tables()}
    wanted = {Scope(0, 13), Scope(0, 42), Scope(0, None, 98, 0, 101), Scope(0, 19, 254, 0, 1)}
    for theirs in Definitions().tables(wanted.__contains__):
        wanted.remove(theirs.scope)
        assert dict(ours[theirs.scope].sequences) == theirs.sequences
        assert {d: element[3:] for d, element in ours[theirs.scope].elements.items()} == {
            d: element[3:] for d, element in theirs.elements.items()
        }
    assert not wanted


def test_every_line_of_the_supplement_is_in_the_bundle():
    rows = [line.split("\t") for _, line in TableFile.read(SUPPLEMENT).lines()]
    figures = newest_master().figures
    assert rows
    assert [[d, figure, figures[int(d)].get(int(figure))] for d, figure, _ in rows] == rows


def test_a_new_title_changes_no_released_name():
    local = Scope(0, None, 89, 0, 1)
    released = [table(Scope(0, 46), 13190, "pond_depth", ""), table(local, 48001, "ducks", "")]
    imported = [
        table(Scope(0, 46), 13190, "pond_depth", "POND DEPTH"),
        table(Scope(0, 47), 13190, "depth_of_wmo_pond", "DEPTH OF WMO POND (SEE NOTE 2)"),
        table(local, 48001, "number_of_ducks", "NUMBER OF DUCKS"),
    ]
    result = named(imported, released, Casing(["Name of WMO station"]))
    assert [element[1:3] for each in result for element in each.elements.values()] == [
        ("pond_depth", "Depth of WMO pond"),
        ("pond_depth", "Depth of WMO pond"),
        ("ducks", "Number of ducks"),
    ]
