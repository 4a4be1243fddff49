"""What the two `xadd_frechet` commands share."""

import sys
from collections.abc import Callable

from mtinv.cli.common.parser import Arguments, Command
from mtinv.core.errors import MtinvError, UsageError
from mtinv.formats.base.text import parse_number, read_lines

LIST_FILE = """\
The first word is s for SAC files, or a for text with a time and a value on each line. LIST has the
path of one synthetic on each line. An entry that lacks a file is named and skipped, and the exit
status is then 1."""


def split_operands(command: Command, args: Arguments, files: int) -> tuple[list[str], list[float]]:
    """The kind of file and the paths that follow it, and then the steps."""
    names = command.operands.split()
    if len(args.operands) != len(names) or args.operands[0].lower() not in ("s", "a"):
        raise UsageError(f"expected {command.operands}", f"See {command.name} --help.")
    steps = []
    for name, word in zip(names[1 + files :], args.operands[1 + files :], strict=True):
        try:
            steps.append(parse_number(word))
        except MtinvError as error:
            raise UsageError(f"{name}: {error.cause}", error.remedy) from error
    return [args.operands[0].lower(), *args.operands[1 : 1 + files]], steps


def check_step(name: str, size: float) -> None:
    """Refuse a step that cannot be divided by."""
    if abs(size) < 1e-12:
        raise UsageError(
            f"{name} is zero", "Give the step that the derivative files were made with."
        )


def for_each_entry(command: Command, list_path: str, write: Callable[[str], None]) -> int:
    """Call `write` for each synthetic of the list; return the exit status."""
    stems = [line.text for line in read_lines(list_path) if not line.text.startswith("#")]
    if not stems:
        raise MtinvError("is empty", "List the synthetics, one on each line.", list_path)
    done = 0
    for stem in stems:
        try:
            write(stem)
            done += 1
        except (MtinvError, OSError) as error:
            print(f"{command.name}: skipped {stem}: {error}", file=sys.stderr)
    print(f"{done} of {len(stems)} synthetics written")
    return int(done < len(stems))
