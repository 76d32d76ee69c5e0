from ingestd.sources.directory.watcher import FileCheck, PendingFiles


def test_a_new_file_goes_before_those_that_are_gone():
    pending = PendingFiles()
    pending.set_gone(["a", "b", "c"])
    first = pending.take(2)
    pending.add([FileCheck("new")])
    assert pending.take(2) == [FileCheck("new")]
    assert sorted(check.name for check in first + pending.take(2)) == ["a", "b", "c"]
    assert pending.take(2) == []
