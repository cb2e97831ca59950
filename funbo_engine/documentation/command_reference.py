"""The reference for ``funbo-cli``, from the parser that reads its arguments.

argparse has no public way to list what a parser accepts, so this reads two private attributes.
"""

import argparse
from collections.abc import Iterator

from funbo_engine.cli import argument_parser
from funbo_engine.documentation.markup import paragraphs, sentence, table


def commands() -> str:
    return paragraphs(_commands_of(argument_parser()))


def _commands_of(parser: argparse.ArgumentParser) -> Iterator[str]:
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for entry in action._choices_actions:
                command = action.choices[entry.dest]
                yield _command(command, entry.help or "")
                yield from _commands_of(command)


def _command(parser: argparse.ArgumentParser, purpose: str) -> str:
    arguments = [each for each in parser._actions if each.dest != "help" and each.help]
    arguments.sort(key=lambda each: bool(each.option_strings))
    operands = [_written(each) for each in arguments if not each.option_strings]
    rows = [(f"`{_written(each)}`", _meaning(each, parser)) for each in arguments]
    return paragraphs(
        [
            f"### `{parser.prog}`",
            _capitalized(purpose),
            f"```text\n{' '.join([parser.prog, *operands])} [OPTIONS]\n```",
            table(("Argument", "Meaning"), rows),
        ]
    )


def _written(argument: argparse.Action) -> str:
    value = "" if argument.nargs == 0 else str(argument.metavar or argument.dest.upper())
    more = "..." if argument.nargs in ("+", "*") else ""
    return f"{', '.join(argument.option_strings)} {value}{more}".strip()


def _meaning(argument: argparse.Action, parser: argparse.ArgumentParser) -> str:
    return _capitalized((argument.help or "") % {**vars(argument), "prog": parser.prog})


def _capitalized(text: str) -> str:
    return sentence(text[:1].upper() + text[1:])
