"""Numbers as they are spoken: cardinals in num2words' languages, and English's other forms."""

from __future__ import annotations

import functools
import re
import unicodedata

MAX_CARDINAL_DIGITS = 15  # a longer run is a code, and is read digit by digit

_DIGIT = re.compile(r"\d")
_FOREIGN_DIGIT = re.compile(r"[^\D0-9]")
_DECIMAL_POINT_LANGUAGES = {
    *("am", "ar", "bn", "cy", "fa", "he", "hi", "ja", "kn", "ko", "te", "th", "zh"),
    *("es_GT", "es_MX", "es_NI", "es_US"),
}
# Where num2words drops a fraction, garbles it, or calls a comma a point.
_DECIMAL_WORDS = {
    "ar": "فاصلة",
    "bn": "দশমিক",
    "ca": "coma",
    "ce": "запятая",
    "cy": "pwynt",
    "es": "coma",
    "fa": "ممیز",
    "id": "koma",
    "it": "virgola",
    "tr": "virgül",
    "vi": "phẩy",
}
_PERCENT = {
    "de": "Prozent",
    "es": "por ciento",
    "fr": "pour cent",
    "it": "per cento",
    "pt": "por cento",
    **dict.fromkeys(("da", "nl", "pl", "sv"), "procent"),
}
_ARABIC_SEPARATORS = str.maketrans("٫٬", ".,")
_AMOUNT = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)*"
_COMMA_AMOUNT = r"(?:\d{1,3}(?:[. '’\xa0\u2009\u202f]\d{3})+(?!\d)|\d+)(?:,\d+)?"
_ENGLISH = re.compile(
    rf"""(?P<minus>(?<![^\s(])[-−])?
    (?: (?P<currency>[$£€¥])\ ?(?P<money>{_AMOUNT})
            (?:\ (?P<scale>thousand|million|billion|trillion)\b)?
      | (?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?!\d)
      | (?<!/)(?P<above>[1-9])/(?P<below>[2-9]|10|16|32)(?![\d/])
      | (?P<ordinal>\d{{1,3}}(?:,\d{{3}}){{1,4}}|\d{{1,15}})(?:st|nd|rd|th)\b
      | (?P<decade>(?:1\d|20)\d0|[1-9]0)['’]?s\b
      | (?P<number>{_AMOUNT}|(?<![\w.])\.\d+)
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_YEAR = re.compile(r"1[1-9]\d\d|20\d\d")
_PLAIN_AMOUNT = re.compile(rf"(?!(?:{_YEAR.pattern})$){_AMOUNT}")
_CURRENCIES = {
    "$": ("dollar", "dollars", "cent", "cents"),
    "£": ("pound", "pounds", "penny", "pence"),
    "€": ("euro", "euros", "cent", "cents"),
    "¥": ("yen", "yen", "sen", "sen"),
}
_SYMBOLS = {"%": "percent", "&": "and", "½": "one half", "¼": "one quarter", "¾": "three quarters"}
_SYMBOL = re.compile(f"[{''.join(_SYMBOLS)}]")


def can_spell(language: str) -> bool:
    """Whether numbers can be spelled in a language such as ``de`` or ``pt_BR``."""
    return bool(say(1, language))


def base_language(language: str) -> str:
    """`pt` for `pt_BR`."""
    return language[:2].lower()


def close_up_numbers(sentences: list[str], text: str, language: str) -> list[str]:
    """The text's sentences, without the spaces inside numbers such as `$5 million` and `1 000`."""
    if base_language(language) == "en":
        if any(map(text.__contains__, _CURRENCIES)):
            return [spell_numbers(sentence, language) for sentence in sentences]
    elif _DIGIT.search(text) and can_spell(language) and _point(language) == ",":
        pattern = re.compile(rf"({_COMMA_AMOUNT})(?:\s?(%))?")
        return [pattern.sub(_closed_up, sentence) for sentence in sentences]
    return sentences


def _closed_up(found: re.Match[str]) -> str:
    return ".".join(found[1].split()) + (found[2] or "")


def plain_english_number(token: str) -> str:
    """The words of a token such as ``1,250.5`` that can be nothing but an amount; else nothing."""
    return _amount(token) if _PLAIN_AMOUNT.fullmatch(token) else ""


def spell_numbers(text: str, language: str = "en") -> str:
    """Replace each number by its words, with spaces around them."""
    code = base_language(language)
    if code == "en" and _SYMBOL.search(text):
        text = _SYMBOL.sub(lambda found: f" {_SYMBOLS[found[0]]} ", text)
    if not _DIGIT.search(text) or not can_spell(language):
        return text
    if not text.isascii():
        text = _FOREIGN_DIGIT.sub(lambda found: str(unicodedata.decimal(found[0])), text)
        text = text.translate(_ARABIC_SEPARATORS)
    if code == "en":
        return _ENGLISH.sub(lambda found: f" {_english(found)} ", text)
    if code in _PERCENT:
        text = re.sub(r"(?<=\d)%", f" {_PERCENT[code]} ", text)
    pattern = _AMOUNT if _point(language) == "." else _COMMA_AMOUNT
    return re.sub(pattern, lambda found: f" {_other_language(found[0], language)} ", text)


def _point(language: str) -> str:
    names = (base_language(language), language.replace("-", "_"))
    return "," if _DECIMAL_POINT_LANGUAGES.isdisjoint(names) else "."


@functools.lru_cache(maxsize=1 << 16)
def say(number: int | str, language: str = "en", form: str = "cardinal") -> str:
    """What num2words says, or nothing where it cannot."""
    from num2words import num2words

    try:
        return str(num2words(number, lang=language.replace("-", "_"), to=form))
    except Exception:  # each language reports what it lacks in its own way
        return ""


@functools.lru_cache(maxsize=1 << 12)
def _digits(digits: str, language: str = "en") -> str:
    return " ".join(say(int(digit), language) for digit in digits)


def _integer(digits: str, language: str = "en") -> str:
    if digits.startswith("0") or not 0 < len(digits) <= MAX_CARDINAL_DIGITS:
        return _digits(digits, language)
    if language == "en":
        return _english_cardinal(int(digits))
    return say(int(digits), language) or _digits(digits, language)


def _english_cardinal(number: int) -> str:
    """The words of num2words, put together from cached parts, which is many times faster."""
    higher, last = divmod(number, 1000)
    words = f"and {_english_group(last)}" if higher and 0 < last < 100 else _english_group(last)
    for scale in ("thousand", "million", "billion", "trillion"):
        if not higher:
            break
        higher, group = divmod(higher, 1000)
        if group:
            words = f"{_english_group(group)} {scale} {words}"
    return words


@functools.cache
def _english_group(number: int) -> str:
    hundreds, rest = divmod(number, 100)
    parts = [f"{say(hundreds)} hundred"] * bool(hundreds) + [say(rest)] * bool(rest)
    return " and ".join(parts).replace("-", " ")


def _other_language(amount: str, language: str) -> str:
    point, code = _point(language), base_language(language)
    whole, *fractions = (re.sub(r"\D", "", part) for part in amount.split(point))
    if len(fractions) == 1 and code in _DECIMAL_WORDS and (code, point) != ("es", "."):
        read = _integer if len(fractions[0]) <= 2 else _digits
        return f"{_integer(whole, language)} {_DECIMAL_WORDS[code]} {read(fractions[0], language)}"
    if len(fractions) == 1 and len(amount) <= MAX_CARDINAL_DIGITS:
        spoken = say(f"{whole}.{fractions[0]}", language)
        if spoken:
            return spoken
    return " ".join(_integer(part, language) for part in (whole, *fractions))


def _english(found: re.Match[str]) -> str:
    if found["money"]:
        words = _money(found["money"], found["scale"], *_CURRENCIES[found["currency"]])
    elif found["hour"]:
        minute = int(found["minute"])
        past = "o'clock" if not minute else f"oh {say(minute)}" if minute < 10 else say(minute)
        words = f"{say(int(found['hour']))} {past}"
    elif found["above"]:
        words = _fraction(int(found["above"]), int(found["below"]))
    elif found["ordinal"]:
        words = say(int(found["ordinal"].replace(",", "")), form="ordinal")
    elif found["decade"]:
        words = re.sub("y$", "ie", say(int(found["decade"]), form="year")) + "s"
    elif _YEAR.fullmatch(found["number"]) and not found["minus"]:
        words = say(int(found["number"]), form="year")
    else:
        words = _amount(found["number"])
    return f"minus {words}" if found["minus"] else words


def _amount(amount: str) -> str:
    whole, *fractions = amount.replace(",", "").split(".")
    return " point ".join([_integer(whole), *map(_digits, fractions)])


def _fraction(above: int, below: int) -> str:
    if above >= below:  # 24/7 and 9/2 are not read as fractions
        return f"{say(above)} {say(below)}"
    part = {2: "half", 4: "quarter"}.get(below) or say(below, form="ordinal")
    return f"{say(above)} {part}{'s' if above > 1 else ''}"


def _money(amount: str, scale: str | None, one: str, many: str, cent: str, cents: str) -> str:
    whole, _, fraction = amount.partition(".")
    if scale or len(fraction) not in (0, 2):
        return f"{_amount(amount)} {scale or ''} {many}"
    change = int(fraction or 0)
    parts = []
    if whole != "0" or not change:
        parts.append(f"{_amount(whole)} {one if whole == '1' else many}")
    if change:
        parts.append(f"{say(change)} {cent if change == 1 else cents}")
    return " ".join(parts)
