"""Values in the style of CMT3D's scripts: `2/2/1` and `dir,ext`."""

from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import FolderWord
from mtinv.formats.base.text import parse_number


def three_numbers(text: str) -> tuple[float, ...]:
    """Three numbers with slashes."""
    values = tuple(parse_number(word) for word in text.split("/" if "/" in text else ","))
    if len(values) != 3:
        raise MtinvError(f"has {len(values)} numbers, not three")
    return values


def folder_word(text: str) -> FolderWord:
    """`dir[,ext[,chan]]`."""
    parts = text.split(",")
    if len(parts) > 3 or not parts[0]:
        raise MtinvError("is not a folder, an ending and a channel")
    path, ending, channel = [*parts, "", ""][:3]
    return FolderWord(path, ending.removeprefix("."), channel.upper())
