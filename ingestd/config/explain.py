"""Validation errors in an operator's words."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ingestd.config.model import Config

Location = Sequence[str | int]

PLAIN_WORDS = {
    "missing": "this key is required",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "model_attributes_type": "must be a table",
    "tuple_type": "must be a list",
    "frozen_set_type": "must be a list",
    "too_short": "has too few items",
    "too_long": "has too many items",
    "path_type": "must be a path, in quotes",
    "string_type": "must be text, in quotes",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "byte_size": 'must be a size, such as "500MB" or "10GiB"',
    "byte_size_unit": 'must be a size, such as "500MB" or "10GiB"',
}


def explain(error: ValidationError) -> Iterator[str]:
    faults = error.errors()
    # A misspelt key is one fault, not an unknown key and a missing one.
    meant = {
        (*fault["loc"][:-1], _closest(str(fault["loc"][-1]), _keys_at(fault["loc"][:-1])))
        for fault in faults
        if fault["type"] == "extra_forbidden"
    }
    for fault in faults:
        if not (fault["type"] == "missing" and fault["loc"] in meant):
            yield f"{_place(fault['loc'])}: {_in_words(fault)}"


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of an error that refuses `word`: the closest choice, or else all the choices."""
    choices = list(choices)
    if closest := _closest(word, choices):
        return f"; did you mean {closest}?"
    return f"; the choices are {', '.join(choices)}" if choices else ""


def _closest(word: str, choices: Sequence[str]) -> str | None:
    return next(iter(get_close_matches(word.lower(), choices, 1)), None)


def _in_words(fault: ErrorDetails) -> str:
    context = fault.get("ctx", {})
    match fault["type"]:
        case "extra_forbidden":
            *table, key = fault["loc"]
            if table and key in Config.model_fields:
                return "this key belongs at the top of the file, before any [table]"
            return "unknown key" + suggest(str(key), _keys_at(table))
        case "union_tag_invalid":
            types = context["expected_tags"].replace("'", "").split(", ")
            return f"unknown type {context['tag']!r}" + suggest(context["tag"], types)
        case "union_tag_not_found":
            return "needs a type" + suggest(
                "", [kind for model in _models_at(fault["loc"]) for kind in _types_of(model)]
            )
        case "dict_type" if fault["loc"] in (("sources",), ("destinations",)):
            return f"each starts with [{fault['loc'][0]}.NAME], in single brackets"
        case "tuple_type" if fault["loc"] == ("routes",):
            return "each route starts with [[routes]], in double brackets"
    words = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return PLAIN_WORDS.get(fault["type"], words.replace("String should", "must"))


def _place(location: Location) -> str:
    if location[0] in ("sources", "destinations"):
        location = [*location[:2], *location[3:]]  # pydantic puts the type after the name
    if location[0] == "routes" and len(location) > 1:
        route = f"route {int(location[1]) + 1}"
        return f"{route}, {_place(location[2:])}" if location[2:] else route
    return ".".join(part if part.isprintable() else repr(part) for part in location if isinstance(part, str))


def _keys_at(location: Location) -> list[str]:
    """The keys that the table at `location` may have."""
    return [
        field.alias or name for model in _models_at(location) for name, field in model.model_fields.items()
    ]


def _models_at(location: Location) -> list[type[BaseModel]]:
    models: list[type[BaseModel]] = [Config]
    for part in location:
        typed = [model for model in models if part in _types_of(model)]
        fields = [model.model_fields[str(part)] for model in models if part in model.model_fields]
        if len(models) > 1:
            models = typed or models
        elif fields:
            models = list(_models_in(fields[0].annotation))
    return models


def _types_of(model: type[BaseModel]) -> tuple[str, ...]:
    return get_args(model.model_fields["type"].annotation) if "type" in model.model_fields else ()


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
