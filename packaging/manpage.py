"""manpage.py TEMPLATE PROGRAM PREFIX OUTPUT: fills in the man page from the program's --help."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path


def ask(program: Path, *arguments: str) -> str:
    return subprocess.check_output([program, *arguments], encoding="utf-8").strip()


def roff(text: str) -> str:
    for plain, escaped in ("\\", r"\e"), ("-", r"\-"), ("'", r"\(aq"), ("…", "..."):
        text = text.replace(plain, escaped)
    return r"\&" + text if text.startswith(".") else text


def prose(lines: list[str]) -> Iterator[str]:
    """Indented lines are kept as they are."""
    yield ".PP"
    for line in lines:
        yield f".br\n{roff(line)}" if line.startswith(" ") else roff(line)


def options(lines: list[str]) -> Iterator[str]:
    for line in lines:
        option, meaning = re.split(r"\s{2,}", line.strip(), maxsplit=1)
        yield f".TP\n\\fB{roff(option)}\\fR\n{roff(meaning)}"


def describe(program: Path, *command: str) -> Iterator[str]:
    for paragraph in ask(program, *command, "--help").split("\n\n"):
        heading, *lines = paragraph.splitlines()
        if heading == "Commands:":
            for line in lines:
                yield from describe(program, *command, line.split()[0])
            return
        if heading == "Usage:":
            yield f'.SS "{roff(lines[0].strip())}"'
        elif heading == "Application Options:":
            yield from options(lines)
        elif not heading.startswith(("Usage: ", "Help Options:")):
            yield from prose([heading, *lines])


def main(template: str, program: Path, prefix: str, output: str) -> None:
    page = Path(template).read_text(encoding="utf-8")
    page = page.replace("@VERSION@", ask(program, "--version"))
    page = page.replace("@PREFIX@", roff(prefix).replace(" ", "\\ "))
    page = page.replace("@COMMANDS@", "\n".join(describe(program)))
    Path(output).write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).absolute(), sys.argv[3], sys.argv[4])
