"""Any text in a form that pdflatex accepts without further packages or fonts."""

import unicodedata


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return name.title() if letter.isupper() else name.lower()


MATHEMATICS = {letter: _greek(letter) for letter in "αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"}
MATHEMATICS |= {
    "≈": "approx",
    "±": "pm",
    "×": "times",
    "·": "cdot",
    "≤": "leq",
    "≥": "geq",
    "→": "to",
    "∞": "infty",
}
SYMBOLS = {character: "\\" + character for character in "&%$#_{}"}
SYMBOLS |= {character: f"$\\{command}$" for character, command in MATHEMATICS.items()}
SYMBOLS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"))  # Greek letters that look like Latin ones
SYMBOLS |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "*": "{*}",
}
SYMBOLS |= {"<": "$<$", ">": "$>$", "|": "$|$", "−": "$-$", "–": "--", "—": "---", "’": "'"}
SYMBOLS |= {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"}
SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc")
)


def _character(character: str) -> str:
    if character.isspace():
        return " "
    if character in SYMBOLS or " " < character <= "~":
        return SYMBOLS.get(character, character)
    parts = unicodedata.normalize("NFKD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in ACCENTS:
        return f"\\{ACCENTS[parts[1]]}{{{parts[0]}}}"
    if parts == character:
        return f"{{[}}U+{ord(character):04X}]"
    script = SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0], "")
    return f"{script}{{{''.join(map(_character, parts))}}}"


def escaped(text: str) -> str:
    """A character that TeX's standard fonts lack appears as its code point, such as [U+7C92]."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))
