"""From the command line to a command and the texts of its options."""

import argparse
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from lifedata._help import Option, guesses
from lifedata._version import __version__
from lifedata.cli import commands, values
from lifedata.cli.commands import Command, Source
from lifedata.cli.messages import flag, in_flags
from lifedata.output.files import FORMATS

_OUTPUTS = {
    "report": "the HTML file to write",
    "plot": "the picture to write: .png, .svg or .pdf",
    "fitted": "the Parquet file in which to save the fit",
}
_OPTION = "option:"  # before the names of a call's options, which may be any of the parser's own


@dataclass(frozen=True)
class Given:
    command: Command
    texts: Mapping[str, list[str]]  # of each option, once for each time that it was given
    file: str | None
    fit: str | None
    output: str | None
    form: str | None
    explain: bool
    strict: bool
    verbose: bool


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if match := re.fullmatch(r"argument (--[\w-]+): expected one argument", message):
            message += f" (write one that begins with a minus as {match[1]}=-...)"
        self.exit(2, f"lifedata: {message}. See '{self.prog} --help'.\n")


def parsed(arguments: Sequence[str]) -> Given:
    parser = _parser(set(arguments[:2]))
    found, unknown = parser.parse_known_args(_with_bare_switches(arguments))
    command: Command = found.command
    if command.reads_a_file and found.file is None and unknown and not unknown[0].startswith("--"):
        found.file = unknown.pop(0)  # argparse misses a second name that comes after an option
    if unknown:
        guess = unknown[0].partition("=")[0].removeprefix("--").replace("-", "_")
        hint = guesses.hint(guess, [own.name for own in command.options]) * unknown[0].startswith("--")
        hint = in_flags(re.sub(r"mean '(\w+)'\?", r"mean \1=?", hint), command.source)
        found.parser.exit(
            2,
            f"lifedata: unrecognized arguments: {' '.join(unknown)}.{hint} See '{found.parser.prog} "
            "--help'.\n",
        )
    texts = {name.removeprefix(_OPTION): own for name, own in vars(found).items() if name.startswith(_OPTION)}
    file, fit, form, explain = map(vars(found).get, ("file", "fit", "format", "explain"))
    return Given(command, texts, file, fit, found.output, form, bool(explain), found.strict, found.verbose)


def _with_bare_switches(arguments: Sequence[str]) -> list[str]:
    """A switch needs no "true" after it."""
    options = [*commands.chart_options(), *commands.reading_options(), *commands.of_files()["plot"].options]
    switches = {flag(own.name) for own in options if own.takes.plain == {bool}}
    return [
        f"{own}=true" if own in switches and (after.startswith("-") or Path(after).is_file()) else own
        for own, after in zip(arguments, [*arguments[1:], "-"], strict=False)
    ]


def _parser(named: set[str]) -> argparse.ArgumentParser:
    """Only the commands that are `named` get their options, since making them all would slow every run."""
    description = "Life-data analysis of a file. Lists are parted by commas, and mappings are name=value."
    parser = _Parser(prog="lifedata", description=description, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=__version__)
    top = parser.add_subparsers(required=True, metavar="COMMAND")
    families = {
        "saved": ("Put any question to a fit that `fitted` saved.", commands.of_saved_fits()),
        "plan": ("Size a test.", commands.of_plans()),
    }
    homes = [(top, commands.of_files() | {"predict": commands.of_saved_fits()["predict"]})]
    for name, (summary, family) in families.items():
        own = top.add_parser(name, help=summary, description=summary)
        homes.append((own.add_subparsers(required=True, metavar="QUESTION"), family))
    for home, family in homes:
        for name, command in family.items():
            summary = _help(command.summary, command)
            own = home.add_parser(
                name, help=summary, description=summary.replace("%%", "%"), allow_abbrev=False
            )
            own.set_defaults(command=command, parser=own)
            if name in named:
                _fill(own, command)
    return parser


def _fill(parser: argparse.ArgumentParser, command: Command) -> None:
    saved, verb = command.source is Source.SAVED_FIT, command.verb
    parser.usage = f"%(prog)s{' FIT' * saved}{' [FILE]' * command.reads_a_file} [options]"
    if saved:
        parser.add_argument("fit", metavar="FIT", help="the file that `lifedata fitted -o` wrote")
    if command.reads_a_file:
        lacking = (
            "the fit's own units if left out, and standard input for -"
            if saved
            else "standard input if left out"
        )
        parser.add_argument(
            "file", metavar="FILE", nargs="?", help=f"text, a workbook, JSON or Parquet; {lacking}"
        )
    where = _OUTPUTS.get(verb, "write here, not to standard output")
    parser.add_argument("-o", "--output", metavar="FILE", required=verb in ("report", "plot"), help=where)
    if verb not in _OUTPUTS:
        parser.add_argument(
            "--format", choices=FORMATS, help="by default as the file's name ends, else table"
        )
    parser.add_argument(
        "--strict",
        action="store_true",
        help="exit with 3 if a group has no answer, or an assumption was warned of",
    )
    parser.add_argument("--verbose", action="store_true", help="say on standard error what was read and done")
    _add(parser.add_argument_group("the analysis"), command.options, command)
    if command.takes_a_chart:
        _add(
            parser.add_argument_group("a Nevada chart"),
            [own for own in commands.chart_options() if not command.takes(own.name)],
            command,
        )
    if command.reads_a_file:
        _add(reading := parser.add_argument_group("reading the file"), commands.reading_options(), command)
        if not saved:
            reading.add_argument(
                "--explain", action="store_true", help="also say on standard error how it was read"
            )


def _add(group: argparse._ArgumentGroup, options: Iterable[Option], command: Command) -> None:
    for own in options:
        default = ",".join(map(str, own.default)) if isinstance(own.default, tuple) else own.default
        stated = "" if own.required or default in (None, "") or default is False else f" Default: {default}."
        group.add_argument(
            flag(own.name),
            dest=_OPTION + own.name,
            action="append",
            default=argparse.SUPPRESS,
            required=own.required,
            metavar=values.placeholder(own.takes),
            help=_help(own.text + stated + " Required." * own.required, command),
        )


def _help(text: str, command: Command) -> str:
    return values.in_shell_words(text, command).replace("%", "%%")
