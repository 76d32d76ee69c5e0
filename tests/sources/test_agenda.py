from ingestd.sources.directory.agenda import Agenda, Visit


def test_a_new_file_goes_before_those_that_are_gone():
    agenda = Agenda()
    agenda.set_gone(["a", "b", "c"])
    first = agenda.take(2)
    agenda.add([Visit("new")])
    assert agenda.take(2) == [Visit("new")]
    assert sorted(visit.name for visit in first + agenda.take(2)) == ["a", "b", "c"]
    assert agenda.take(2) == []
