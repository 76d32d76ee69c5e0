"""An element's name, made from its title."""

import re

# They say how a value is packed or where to read about it, not what it is.
_REMARK = re.compile(r"\((?:(?:very )?(?:high|coarse|low) (?:accuracy|precision)|see [^)]*)\)?")
_IN_WORDS = {"%": " per cent ", "&": " and ", "+": " plus ", "<": " below ", ">": " above ", "'": ""}


def name_from(title: str, descriptor: int) -> str:
    text = _REMARK.sub(" ", title.lower()).translate(str.maketrans(_IN_WORDS))
    return (
        "_".join(re.findall("[a-z0-9]+", text)) if re.search("[a-z]", text) else f"element_{descriptor:06d}"
    )
