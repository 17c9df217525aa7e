#!/usr/bin/env python3
"""Run mr sync and mr overview on a terminal, in a temporary HOME, and draw what they print as SVG.

usage: docs/make-picture.py [BIN=target/release] >docs/picture.svg
"""
import os
import pty
import re
import subprocess
import sys
import tempfile
import termios
from collections.abc import Iterator
from html import escape
from pathlib import Path

BIN = Path(sys.argv[1] if len(sys.argv) > 1 else "target/release").resolve()
COLUMNS, CELL, LINE, MARGIN = 84, 8.4, 19, 16
FOREGROUND = "#d8dee9"
COLOURS = {31: "#f07178", 32: "#9ece6a", 33: "#e5c07b", 34: "#7aa2f7", 35: "#c792ea", 36: "#7dcfff"}

SCENE = """
export GIT_AUTHOR_DATE=2026-01-01T00:00Z GIT_COMMITTER_DATE=2026-01-01T00:00Z
git config --global user.name Example; git config --global user.email me@example.org
commit() { echo "$2" >>"$1/$2"; git -C "$1" add .; git -C "$1" commit -qm "$2"; }
for name in api blog infra notes tool website; do
    git init -q -b main origin/$name; commit origin/$name README
    printf '[src/%s]\\ncheckout = git clone -q %s %s\\n' $name "$HOME/origin/$name" $name >>.mrconfig
    [ $name = website ] || git clone -q origin/$name src/$name
done
for file in one two three; do commit origin/api $file; done
commit origin/tool theirs; commit src/tool mine; echo edit >>src/tool/README
git -C src/notes switch -qc draft; commit src/notes idea; touch src/notes/todo
git -C src/infra switch -qc dns; commit src/infra zone; git -C src/infra push -qu origin dns; git -C src/infra switch -q main
(cd origin/infra; git merge -q --squash dns; git commit -qm 'Add the zone'; git branch -qD dns)
"""


def on_terminal(command: str, home: str, environment: dict[str, str]) -> list[str]:
    """The lines that stay on the screen."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, COLUMNS))
    child = subprocess.Popen(command.split(), cwd=home, env=environment, stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    output = b""
    try:
        while chunk := os.read(ours, 4096):
            output += chunk
    except OSError:
        pass  # Linux reports the end of a pseudo-terminal as an error.
    if child.wait() != 0:
        sys.exit(f"{command} failed:\n{output.decode()}")
    # The progress line is drawn over after a carriage return.
    return [line.rpartition("\r")[2] for line in output.decode().split("\r\n")]


def spans(line: str) -> Iterator[str]:
    """Each run of one style, placed at its column so that no font can shift it."""
    colour, weight, opacity, column = FOREGROUND, "normal", 1.0, 0
    for codes, text in re.findall(r"(?:\x1b\[([\d;]*m))?([^\x1b]*)", re.sub(r"\x1b\[[\d;?]*[A-Za-ln-z]", "", line)):
        for code in (int(it or 0) for it in codes[:-1].split(";") if codes):
            if code == 0:
                colour, weight, opacity = FOREGROUND, "normal", 1.0
            colour = COLOURS.get(code, colour)
            weight = "bold" if code == 1 else weight
            opacity = 0.6 if code == 2 else opacity
        for words in re.finditer(r"\S+(?: \S+)*", text):
            style = f'fill="{colour}" font-weight="{weight}" fill-opacity="{opacity}"'
            yield f'<tspan x="{MARGIN + (column + words.start()) * CELL:.1f}" {style}>{escape(words[0])}</tspan>'
        column += len(text)


with tempfile.TemporaryDirectory() as home:
    environment = {"HOME": home, "PATH": f"{BIN}:{os.environ['PATH']}", "TERM": "xterm", "LANG": "C.UTF-8"}
    subprocess.run(["sh", "-ec", SCENE], cwd=home, env=environment, check=True, capture_output=True)
    lines: list[str] = []
    for command in ["mr sync", "mr overview"]:
        lines += [f"\x1b[1m$ {command}", *on_terminal(command, home, environment)]
    lines.pop()

width, height = round(COLUMNS * CELL) + 2 * MARGIN, len(lines) * LINE + 2 * MARGIN
print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="monospace" font-size="14">')
print(f'<rect width="{width}" height="{height}" rx="8" fill="#1e222a"/>')
for row, line in enumerate(lines, start=1):
    print(f'<text y="{MARGIN + row * LINE - 5}">{"".join(spans(line))}</text>')
print("</svg>")
