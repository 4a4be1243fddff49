"""Errors in the words of the page, whose reader has no parameter file before them."""

import re

from mtinv.core.errors import MtinvError

_NO_STATION = re.compile(r"no solution: no station can be used \((.*)\)", re.DOTALL)
_STATION = re.compile(r"(?:^|; )([\w-]*\.[\w-]+\.[\w-]*): ")
_PHRASES = {
    "marked n in the parameter file": "switched off",
    "Make ts0, ts and maxshift smaller, or correct OT and run sacdata2inv again.": (
        "Give it a smaller shift, or empty the field."
    ),
    "Include some.": "Tick at least one.",
    "Include one that has been fitted before.": "Tick one that has been fitted before.",
    "Lower hf or dt.": "Lower the upper corner.",
    "Change nt, and dt with it.": "Lower the upper corner.",
    ", or begin with mtinv.solve": ", and start mtreview again",
    "Check ot and path.": "Put the records back at the path that run.sh names.",
}
_COLUMNS = {"lf": "the lower corner", "hf": "the upper corner", "ts": "shift"}


def _once_each(reasons: str) -> str:
    """`A: x; A: x; B: x` as `A, B: x`. A station has a line, and so a reason, for each band."""
    parts = _STATION.split(reasons)[1:]
    first_reasons: dict[str, str] = {}
    for station, reason in zip(parts[::2], parts[1::2], strict=True):
        reason = re.sub(rf"{re.escape(station)}\.[\w?]+: ", "", reason)  # its sensor's name
        first_reasons.setdefault(station.rstrip("."), reason)
    stations: dict[str, list[str]] = {}
    for station, reason in first_reasons.items():
        stations.setdefault(reason, []).append(station)
    return "; ".join(f"{', '.join(own)}: {reason}" for reason, own in stations.items()) or reasons


def in_page_words(text: str) -> str:
    """A text with the page's controls in place of the columns of mtinv.par."""
    for phrase, plain in _PHRASES.items():
        text = text.replace(phrase, plain)
    return re.sub(r"(?<= )(lf|hf|ts)(?=[ ,]|\.(?!\w))", lambda word: _COLUMNS[word[1]], text)


def error_text(error: MtinvError | OSError) -> str:
    """What the page says of an error. It names each station once."""
    text = str(error)
    if isinstance(error, MtinvError) and (match := _NO_STATION.fullmatch(error.cause)):
        text = f"no solution: no station can be used. {_once_each(match[1])}."
    text = in_page_words(text)
    is_path = isinstance(error, MtinvError) and error.path is not None
    return text if is_path else text[:1].upper() + text[1:]
