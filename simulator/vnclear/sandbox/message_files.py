"""Reads what a member gives at the command line: files of messages, and forms."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from google.protobuf import json_format

from vnclear.errors import input_error, nearest
from vnclear.sandbox import intake
from vnclear_api.v1.documents_pb2 import Document


def _check_answered(given: Mapping[str, object]) -> None:
    """Left out, it would be read as false, and turn the client away."""
    if given.get("accepted") is None:
        raise input_error("must be given, as true or false", key="accepted")


def check_length(document: Any) -> None:
    """Counts the entries of a form that is plain JSON data. Any other fault is named later."""
    with suppress(AttributeError):
        for name, form in document.items():
            lists = (value for value in (form or {}).values() if isinstance(value, list | dict))
            intake.check_entries(name, sum(map(len, lists)))


def read_messages(text: str, suffix: str = "", *, only_one: bool = False) -> list[str | Document]:
    """Returns a file's MT messages, FIX messages (| may stand for SOH), or one form in JSON.

    All are checked as the gateway will check them, so that a file is not half sent. With
    `only_one`, text that is too long for one message is refused unread.
    """
    text = text.lstrip("\ufeff \t\r\n")
    if suffix.lower() == ".json" or re.match(r'\{\s*"', text):
        # This reader of JSON is far quicker than protobuf's.
        with suppress(ValueError, RecursionError):
            check_length(json.loads(text))
        try:
            document = json_format.Parse(text, Document())
        except json_format.ParseError as error:
            raise input_error(f"is not a form: {str(error).splitlines()[0]}") from None
        if document.HasField("transfer_answer"):
            _check_answered(next(form for form in json.loads(text).values() if form is not None))
        return [intake.form("", document).document]
    if only_one:
        intake.check_size(text.rstrip())
    if text.startswith("8=FIX"):
        text = text if "\x01" in text else text.replace("|", "\x01")
        # A message starts after the end of a field, or wherever the one before it was cut off.
        pieces = re.split(r"(?<=\x01)\s*(?=8=FIX)|(?=8=FIX\.[0-9.]{3}\x019=)", text)
        texts = [piece.rstrip() for piece in pieces if piece]
    else:
        texts = intake.split_messages(text)
    return [intake.message("", each).text for each in texts]


def fill_in(name: str, given: dict[str, str]) -> Document:
    """Makes a form from its keys, and those of its one line."""
    if name not in intake.FORMS:
        raise input_error(f"no form {name!r}; {nearest(name, list(intake.FORMS))}")
    document = Document()
    content = getattr(document, name)
    content.SetInParent()
    parts = [content.lines.add(), content] if hasattr(content, "lines") else [content]
    fields = {f.name: (p, f) for p in parts for f in p.DESCRIPTOR.fields if f.name != "lines"}
    if "accepted" in fields:
        _check_answered(given)
    for key, text in given.items():
        if key not in fields:
            hint = nearest(key, list(fields)) if fields else "it takes none"
            raise input_error(f"unknown key for {name}; {hint}", key=key)
        (part, field), read = fields[key], intake.field_reader(name, key)
        try:
            if intake.is_map(field):
                pairs = [read(item) for item in text.split(",") if item]
                if len(dict(pairs)) < len(pairs):
                    raise ValueError("names an account twice")
                getattr(part, key).update(pairs)
            elif field.is_repeated:
                items = text.split(",") if key == "accounts" else [text]
                getattr(part, key).extend(map(read, items))
            else:
                setattr(part, key, read(text))
        except ValueError as error:
            raise input_error(str(error), key=key) from None
    return document
