from ingestd.gts.envelope import file_record, sequence_number, socket_frame

NIL = b"KULA01 CWAO 051800\r\r\nNIL"


def test_a_socket_frame_counts_from_soh_to_etx():
    assert socket_frame(NIL, "NIL", "001") == b"00000038AN\x01\r\r\n001\r\r\n" + NIL + b"\r\r\n\x03"
    assert socket_frame(NIL, "BUFR", "00001").startswith(b"00000040BI\x01")


def test_file_records():
    assert file_record(NIL, "001") == b"0000003800\x01\r\r\n001\r\r\n" + NIL + b"\r\r\n\x03"
    assert file_record(NIL, "001", "01") == b"0000002701\r\r\n" + NIL


def test_sequence_numbers_wrap():
    assert [sequence_number(999), sequence_number(1000), sequence_number(1000, 5)] == ["999", "000", "01000"]
