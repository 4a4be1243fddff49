"""One declaration per command gives its words, its `--help` and its man page.

This module and the command modules import nothing heavy at the top, so that `--help` is instant.
"""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mtinv._version import __version__
from mtinv.core.cores import allow_forking
from mtinv.core.errors import MtinvError, UsageError
from mtinv.core.limits import keep_freed_memory
from mtinv.formats.base.text import is_number, parse_number, read_lines

if TYPE_CHECKING:
    import argparse


_SWITCHES = {"1": True, "y": True, "yes": True, "true": True}
_SWITCHES |= {"0": False, "n": False, "no": False, "false": False}


@dataclass(frozen=True)
class Option:
    """`name=VALUE` or `--name VALUE`. `convert` turns the text into a value or raises our error.

    An alias that starts with a dash is a short option: `-c VALUE` or `-cVALUE`. It takes the next
    `count` words, which are joined with commas.
    """

    name: str
    metavar: str
    help: str
    convert: Callable[[str], Any] = str
    default: Any = None
    required: bool = False
    aliases: tuple[str, ...] = ()
    count: int = 1


@dataclass(frozen=True)
class Flag:
    """`name`, `noname`, `name=0|1`, `--name` or `--no-name`."""

    name: str
    help: str
    default: bool = False
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Arguments:
    """The value of each word, as an attribute.

    `given` holds the names that the user typed, `operands` the other words, and `words` the
    command line as it came. `texts` has the value of each option as it was typed.
    """

    values: dict[str, Any]
    given: set[str]
    operands: list[str]
    words: list[str]
    texts: dict[str, str] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["values"][name]
        except KeyError:
            raise AttributeError(name) from None

    def require(self, *names: str, remedy: str = "See --help.") -> None:
        """Refuse a command line that lacks any of these words."""
        if missing := [f"{name}=" for name in names if self.values[name] is None]:
            raise UsageError(f"missing {' '.join(missing)}", remedy)

    def retyped(self, words: Sequence[Option | Flag]) -> list[str]:
        """Those of these words that were given, as another command line can hold them."""
        return [
            f"{word.name}={self.texts[word.name]}"
            if isinstance(word, Option)
            else "no" * (not self.values[word.name]) + word.name
            for word in words
            if word.name in self.given
        ]

    def warn_if_idle(self, needs: dict[str, tuple[str, ...]]) -> None:
        """Warn of each word that is given without any of the flags that it needs."""
        for name, flags in needs.items():
            if name in self.given and not any(self.values[flag] for flag in flags):
                warn(f"{name} has no effect without {' or '.join(flags)}")


def numbers(text: str) -> tuple[float, ...]:
    """A list with commas."""
    return tuple(parse_number(word) for word in text.split(","))


def positive(text: str) -> float:
    """A number above zero."""
    value = parse_number(text)
    if value <= 0:
        raise MtinvError(f"{text} is not above zero")
    return value


def choice(*allowed: str) -> Callable[[str], str]:
    """A converter that accepts only these words."""

    def convert(text: str) -> str:
        if text not in allowed:
            raise MtinvError(f"{text!r} is not one of {', '.join(allowed)}")
        return text

    return convert


def warn(*messages: str) -> None:
    """Tell the user of things that do not stop the run."""
    for message in messages:
        print(f"warning: {message}", file=sys.stderr)


def own_words() -> list[str]:
    """The command line's words. The process then runs this one command, and is set up for it."""
    allow_forking()
    # The matrices are small, and the heavy loops bring their own threads.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Searching the imported modules for garbage, again and again, takes a tenth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    keep_freed_memory()
    return sys.argv[1:]


@dataclass(frozen=True)
class Command:
    """A command's declaration.

    `sections` maps the man page's further headings (FILES, EXAMPLE, ...) to plain text, in which
    indented paragraphs are kept as they are. `operands` names the words that are not options, if
    there are any. `words_file` names the option that gives a file of more words. With no words a
    command prints its usage, unless it `runs_bare`. `--help` ends with the `postscript`.
    """

    name: str
    summary: str
    description: str
    words: tuple[Option | Flag, ...]
    sections: dict[str, str] = field(default_factory=dict)
    operands: str = ""
    words_file: str = ""
    runs_bare: bool = False
    postscript: str = ""

    @property
    def _required(self) -> list[Option]:
        return [word for word in self.words if isinstance(word, Option) and word.required]

    def _find(self, key: str) -> Option | Flag | None:
        """Match by exact spelling first: `Mo` and `mo` may be one word, `-c` and `-C` are not."""
        for word in self.words:
            if key == word.name or key in word.aliases:
                return word
        if key.startswith("-"):
            return None
        plain = key.lower().replace("-", "_")
        return next(
            (w for w in self.words if plain in [n.lower() for n in (w.name, *w.aliases)]), None
        )

    def _unknown(self, key: str) -> UsageError:
        import difflib

        names = [word.name for word in self.words]
        names += [f"no{word.name}" for word in self.words if isinstance(word, Flag)]
        nearest = difflib.get_close_matches(key, names, n=1)
        hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
        return UsageError(f"unknown word {key!r}", f"{hint}See {self.name} --help.")

    def _take(
        self, pending: list[str], values: dict[str, Any], texts: dict[str, str], operands: list[str]
    ) -> None:
        """Consume one word, and its value if that is the next word."""
        token = pending.pop(0)
        dashed = token.startswith("-") and len(token) > 1 and not is_number(token)
        key, equals, text = token.removeprefix("--").partition("=")
        if dashed and not token.startswith("--") and self._find(key) is None:
            key, equals, text = token[:2], token[2:3], token[2:]
            if isinstance(self._find(key), Flag) and self._find(f"-{equals}"):
                pending.insert(0, f"-{text}")  # -wD is -w -D
                equals = ""
        word, state = self._find(key), True
        if word is None and key.lower().startswith("no") and not equals:
            negated = self._find(key[2:].lstrip("-_"))
            word, state = (negated if isinstance(negated, Flag) else None), False
        if self.operands and not dashed and not equals and not isinstance(word, Flag):
            operands.append(token)
        elif word is None:
            raise self._unknown(key)
        elif isinstance(word, Flag):
            if equals and text.lower() not in _SWITCHES:
                raise UsageError(f"{token}: {word.name} is a flag", "Give 0 or 1, or no value.")
            values[word.name] = _SWITCHES[text.lower()] if equals else state
        else:
            if not equals and not (dashed and pending):
                raise UsageError(f"{key} needs a value", f"Write {word.name}={word.metavar}.")
            if not equals:
                text = ",".join(pending[: word.count])
                del pending[: word.count]
            texts[word.name] = text
            try:
                values[word.name] = word.convert("" if text in ('""', "''") else text)
            except MtinvError as error:
                remedy = error.remedy or f"Write {word.name}={word.metavar}."
                raise UsageError(f"{word.name}={text}: {error.cause}", remedy) from error

    def parse(self, words: Sequence[str]) -> Arguments:
        """Read words in any order; the last one wins, and all win over the file of words."""
        values: dict[str, Any] = {}
        texts: dict[str, str] = {}
        operands: list[str] = []
        pending = list(words)
        while pending:
            self._take(pending, values, texts, operands)
        if self.words_file in values:
            from_file: dict[str, Any] = {}
            file_texts: dict[str, str] = {}
            for line in read_lines(values[self.words_file]):
                pending = line.assignments
                with line.blamed():
                    while pending:
                        self._take(pending, from_file, file_texts, operands)
            values, texts = from_file | values, file_texts | texts
        defaults = {word.name: word.default for word in self.words}
        arguments = Arguments(defaults | values, set(values), operands, list(words), texts)
        required = [word.name for word in self._required]
        arguments.require(*required, remedy=f"See {self.name} --help.")
        return arguments

    def argument_parser(self) -> "argparse.ArgumentParser":
        """The declaration as argparse has it, for `--help` and the man page."""
        import argparse

        needed = [f"{word.name}={word.metavar}" for word in self._required]
        parser = argparse.ArgumentParser(
            prog=self.name,
            usage=" ".join([self.name, *needed, "[word ...]", self.operands]).strip(),
            description=self.description,
            epilog="Words come in any order, and the last one wins. key=value may also be written "
            f"--key value. File formats and an example: man {self.name}",
        )
        group = parser.add_argument_group("words")
        for word in self.words:
            text = word.help
            if isinstance(word, Flag):
                shown = f"[no]{word.name}"
                text += " (default: on)" if word.default else ""
            else:
                shown = f"{word.name}={word.metavar}"
                text += " (required)" if word.required else ""
                if isinstance(word.default, str | int | float) and word.default != "":
                    text += f" (default: {word.default})"
            text += f" (also: {', '.join(word.aliases)})" if word.aliases else ""
            group.add_argument(word.name, metavar=shown, help=text.replace("%", "%%"))
        parser.add_argument("--version", action="version", version=__version__)
        return parser

    def entry_point(self, run: Callable[[Arguments], int | None]) -> Callable[..., int]:
        """Make `run` a `main(words)` that returns the exit status; `main()` reads `sys.argv`."""
        return lambda words=None: self.main(run, words)

    def main(self, run: Callable[[Arguments], int | None], words: Sequence[str] | None) -> int:
        """Run the command, and turn every foreseen failure into a message and an exit status."""
        if words is None:
            words = own_words()
        if "--version" in words:
            print(f"{self.name} (mtinv) {__version__}")
            return 0
        asked = bool({"--help", "-help", "help"}.intersection(words)) or (
            "-h" in words and self._find("-h") is None
        )
        if asked or not (words or self.runs_bare):
            print(self.argument_parser().format_help(), end="")
            if self.postscript:
                print(f"\n{self.postscript}")
            return 0 if asked else UsageError.exit_status
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="replace")
        try:
            return run(self.parse(words)) or 0
        except MtinvError as error:
            print(f"{self.name}: {error}", file=sys.stderr)
            return error.exit_status
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except (OSError, MemoryError) as error:
            print(f"{self.name}: {str(error) or 'out of memory'}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print(f"{self.name}: interrupted", file=sys.stderr)
            return 130


def within(low: float, high: float, parse: Callable[[str], float]) -> Callable[[str], float]:
    """A converter that accepts a number from `low` to `high`."""

    def convert(text: str) -> float:
        if not low <= parse(text) <= high:
            raise MtinvError(f"{text} is outside {low:g} to {high:g}")
        return parse(text)

    return convert
