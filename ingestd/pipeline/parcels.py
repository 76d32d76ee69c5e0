"""Makes parcels of what is owed."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ingestd.destinations.base import Parcel, Send
from ingestd.gts.bulletin import END_OF_LINE, Bulletin, Form
from ingestd.gts.designators import topic_parts
from ingestd.gts.heading import Heading
from ingestd.layouts import View, content_type
from ingestd.pipeline.contents import category_of
from ingestd.routing import Recipe
from ingestd.spool.bulletins import heading_from
from ingestd.spool.deliveries import Owed
from ingestd.wis2 import notice

TEXT_FORMS = ("text", "CREX", "NIL")


class Packer(NamedTuple):
    """A recipe, ready for use."""

    send: Send
    view: View | None
    content_type: str
    wis2: notice.Wis2Settings | None

    @classmethod
    def from_json(cls, text: str) -> "Packer":
        recipe = Recipe.model_validate_json(text)
        view = recipe.view()
        return cls(
            recipe.send or "raw", view, content_type(view) if view else notice.CONTENT_TYPE, recipe.wis2
        )

    def records(self, owed: Owed, payloads: Sequence[bytes], subsets: int) -> Parcel:
        heading = heading_from(owed.heading)
        where = designators_of(heading, owed.form, owed.body)
        return Parcel(
            owed.id, self.send, heading, owed.form, owed.received, where, payloads, subsets, self.content_type
        )

    def undecoded(self, owed: Owed) -> Parcel:
        parcel = self.records(owed, (), 0)
        if self.wis2:
            bulletin = Bulletin(parcel.heading, owed.body, owed.form)
            parcel.topic, payload = notice.make_notice(self.wis2, bulletin, owed.received, parcel.designators)
        else:
            payload = owed.heading.encode() + END_OF_LINE + owed.body if owed.heading else owed.body
            parcel.content_type = "text/plain" if owed.form in TEXT_FORMS else "application/octet-stream"
        parcel.payloads = (payload,)
        return parcel


def designators_of(heading: Heading | None, form: Form, body: bytes) -> str:
    if heading:
        return _of_heading(heading.ttaaii, heading.cccc)
    return "/".join(topic_parts(None, form, category_of(form, body)))


@lru_cache(8192)
def _of_heading(ttaaii: str, cccc: str) -> str:
    return "/".join(topic_parts(Heading(ttaaii, cccc, ""), "text"))
