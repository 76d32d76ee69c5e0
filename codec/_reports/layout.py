"""The layout `variables`: each report's own rows of the table. Nothing is settled."""

from functools import lru_cache
from typing import Any

from codec._kernel import LayoutWriter, Rows, VariableRules
from codec._message import Message
from codec._records.elements import to_json
from codec._reports.report import Report, reports
from codec._reports.rules import MAP, Rulebook

_rulebook = lru_cache(maxsize=16)(Rulebook)


class VariablesWriter(LayoutWriter):
    """The writer of `kind`, `platform` and `rows`. With a selection, a report without rows gets no record."""

    def __init__(self, wanted: frozenset[str], *arguments: Any) -> None:
        super().__init__(wanted, *arguments)
        self._wanted, self._rulebook = wanted, _rulebook(wanted)
        self._message: Message | None = None
        self._reports: list[Report] = []
        self._rules: VariableRules | None = None

    def members(self, message: Message, subset: int) -> bytes | None:
        if message is not self._message:
            self._message, self._reports = message, reports(message)
            self._rules = self._rulebook.rules_for(message)
        report, rows = self._reports[subset], Rows(MAP)
        if self._rules:
            rows.add(self._rules, message, (subset,), self._reports, ("", message.form, None))
        if self._wanted and not len(rows):
            return None
        listed = rows.as_text(as_json=True)[:-1]
        return b',"kind":%b,"platform":%b,"rows":[%b]' % (
            to_json(report.kind),
            to_json(report.platform),
            listed,
        )
