"""Station lists in the layouts in which they are published and saved. The stations are made up."""

import gzip

import pytest

from codec import TableError
from codec._tac import Stations

VOLUME_A = (
    "RegionId\tStationId\tIndexNbr\tIndexSubNbr\tStationName\tLatitude\tLongitude\tHp\tHpFlag\tHha\n"
    '6\t0-20001-0-03999\t03999\t1\t"UPPER AIR\t10 00 00N\t010 00 00E\t\t\t1\n'
    "6\t0-20000-0-03999\t03999\t0\tNORTH POINT\t58 30 00N\t003 15 00W\t39.00\t\t36.00\n"
)
LISTS = {
    "Volume A": VOLUME_A,
    "Volume A from a spreadsheet": VOLUME_A.replace('"', "")
    .replace("\t", ";")
    .replace(";03999", ";3999")
    .replace(".", ","),
    "wis2box": "station_name,wigos_station_identifier,traditional_station_identifier,latitude,longitude,"
    "elevation\n"
    '"NORTH, POINT",0-20000-0-03999,,58.5,-3.25,36\n',
    "AWC": "! A comment\n\nSCOTLAND           19-DEC-18\n"
    "   NORTH POINT      EGZZ  ZZZ   03999  58 30N  003 15W   36   X                7 GB\n",
    "AWC's JSON": '[{"id":"3999","icaoId":null,"wmoId":null,"lat":1,"lon":2,"elev":0},'
    '{"id":"EGZZ","icaoId":"EGZZ","wmoId":"03999","site":"North Point","lat":58.5,"lon":-3.25,"elev":36}]',
    "ISD": '"USAF","STATION NAME","ICAO","LAT","LON","ELEV(M)","END"\n'
    '"039990","NEW","","+58.500","-003.250","+0036.0","20250101"\n'
    '"039990","OLD","","+10.000","+010.000","+0001.0","19800101"\n'
    '"039990","NOWHERE","","+00.000","+000.000","-0999.0","20260101"\n',
    "NOAA": "03;999;EGZZ;North Point;;United Kingdom;6;58-30N;003-15W;;;36;;P\n",
    "plain": "03999,58.5,-3.25,36\n",
    "plain with blanks": "# Our stations\n03999   58.5  -3.25  36\n",
    "plain from a spreadsheet": "sep=;\nOur stations;;;\n\n"
    "Longitude;Latitude;Station;Elevation (m)\n-3,25;58,5;3999;36\n;;;\n",
    "east longitudes": "id,lat,lon,elev\n03999,58.5,356.75,36\n",
}


def read(tmp_path, *contents):
    paths = [tmp_path / f"list{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Stations.read(paths)


@pytest.mark.parametrize("name", LISTS)
@pytest.mark.parametrize("saved", ["utf-8", "utf-8-sig", "utf-16", "gzip"])
def test_layouts(tmp_path, name, saved):
    text = LISTS[name]
    stations = read(
        tmp_path,
        gzip.compress(text.encode()) if saved == "gzip" else text.replace("\n", "\r\n").encode(saved),
    )
    assert (stations["03999"][1:4], stations.warnings) == ((58.5, -3.25, 36), [])


def test_airports_are_in_feet_and_go_by_their_icao_code(tmp_path):
    stations = read(
        tmp_path,
        "id,ident,type,name,latitude_deg,longitude_deg,elevation_ft,icao_code,gps_code\n"
        "12345,EGZZ,closed,Old field,1,2,3,,\n"
        "23456,GB-0001,small_airport,Tromsö Field,58.5,-3.25,1000,EGZZ,\n",
    )
    assert stations == {"EGZZ": ("Tromso Field", 58.5, -3.25, 304.8, None)}


@pytest.mark.parametrize(
    "line", ['03999,58.5,-3.25,"1,038"', "03999;58,5;-3,25;1.038", "03999;58,5;-3,25;1 038,0"]
)
def test_a_height_may_have_a_mark_between_its_thousands(tmp_path, line):
    assert read(tmp_path, line)["03999"].elevation == 1038


def test_the_first_list_counts_and_a_bad_line_is_named(tmp_path):
    stations = read(tmp_path, "03999,1,2\n03998,95,2\n", "03999,3,4\n03998,5,6\n")
    assert {key: each.latitude for key, each in stations.items()} == {"03999": 1, "03998": 5}
    assert stations.warnings == [f"{tmp_path}/list0: a station is left out: line 2: '95' is not a latitude"]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("", "not a station list"),
        ("id,lat,lon\n", "no line has"),
        (b"PK\3\4", "save the list as CSV"),
        ("[{", "list0"),
    ],
)
def test_what_is_no_list_is_refused(tmp_path, content, fault):
    with pytest.raises(TableError, match=fault):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "text",
    [
        "Estación;Longitud;Latitud;Altitud\n3075;-3,08;58,45;36\n",
        "Kennung;Länge;Breite;Höhe\n3075;-3,08;58,45;36\n",
        "Name,WMO Station ID,Latitude (°N),Longitude (°E),Elevation above sea level\n,3075,58.45,-3.08,36\n",
        "station,lat_N,lon_W,Elevation in feet\n03075,58.45,3.08,118.11\n",
        "station,lat_N,lon_W,elev\n03075,58.45,-3.08,36\n",
    ],
)
def test_the_titles_that_people_give_to_columns(tmp_path, text):
    (path := tmp_path / "own.csv").write_text(text, encoding="utf-8")
    assert Stations.read([path])["03075"][1:4] == pytest.approx((58.45, -3.08, 36), abs=0.001)
