"""Free text in the gateway's character set.

A Vietnamese letter becomes its Telex keys between question marks: CÔNG is C?OO?NG. Any other
character outside the set becomes ?_<code point>?; the gateway's guide gives that form for four
characters, and using it for the rest is assumed.
"""

import re
import string
import unicodedata

LINE = 35
_SHAPES = {"ă": "aw", "â": "aa", "ê": "ee", "ô": "oo", "ơ": "ow", "ư": "uw"}
_TONES = {"": "", "\u0300": "f", "\u0301": "s", "\u0309": "r", "\u0303": "x", "\u0323": "j"}
_TELEX = {"đ": "dd"} | {
    unicodedata.normalize("NFC", vowel + mark): keys + tone
    for vowel, keys in (_SHAPES | {vowel: vowel for vowel in "aeiouy"}).items()
    for mark, tone in _TONES.items()
    if len(keys + tone) > 1
}
_ENCODED = (
    {character: character for character in string.ascii_letters + string.digits + " -:().,'+_"}
    | {letter: f"?{keys}?" for letter, keys in _TELEX.items()}
    | {letter.upper(): f"?{keys.upper()}?" for letter, keys in _TELEX.items()}
    | {"/": "?_?", "@": "(at)"}
)
_DECODED = {token: character for character, token in _ENCODED.items()}
_TOKEN = re.compile(r"\?(?:_([0-9]{1,7})|_|[A-Za-z]{2,3})\?|\(at\)")


def encode(text: str) -> str:
    """Returns the text in full lines of 35 characters, none of which can start a field."""
    text = unicodedata.normalize("NFC", text)
    encoded = ""
    for place, character in enumerate(text):
        token = _ENCODED.get(character)
        starts_line = len(encoded) % LINE == 0
        if not token or (starts_line and token in ":-") or text.startswith("(at)", place):
            token = f"?_{ord(character)}?"
        encoded += token
    return "\r\n".join(encoded[start : start + LINE] for start in range(0, len(encoded), LINE))


def _character(token: re.Match[str]) -> str:
    if token[1]:
        point = int(token[1])
        return chr(point) if 0 < point < 0xD800 or 0xDFFF < point < 0x110000 else token[0]
    # Some systems capitalise only the first key of a capital letter.
    return _DECODED.get(token[0].upper() if token[0][1].isupper() else token[0], token[0])


def decode(encoded: str) -> str:
    """Reverses `encode`. A break after a line that is not full is read as a space."""
    *lines, last = encoded.split("\r\n")
    joined = "".join(line if len(line) == LINE else line + " " for line in lines) + last
    return _TOKEN.sub(_character, joined)


def lines_needed(text: str) -> int:
    return encode(text).count("\n") + 1
