"""Finds the einpath command."""

import json
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from ._errors import EinpathError

Command = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

VARIABLE = "EINPATH_COMMAND"
INSTALL_ADVICE = (
    "Install Node.js 20 or later from https://nodejs.org, and run `npm ci` in einpath's clone. "
    f"If einpath is still not found, set {VARIABLE} to the clone's lib/node/cli.js."
)
_MAIN = Path("lib", "node", "cli.js")


def _not_installed(what: str) -> EinpathError:
    return EinpathError("NOT_INSTALLED", f"{what} {INSTALL_ADVICE}")


def _client_folders() -> Iterator[Path]:
    """Where clients/python may be: around this file, or where pip installed it from."""
    # Imported here, as they are slow to load and seldom needed.
    from importlib import metadata
    from urllib.parse import urlsplit
    from urllib.request import url2pathname

    yield Path(__file__).resolve().parent.parent.parent
    try:
        record = metadata.distribution("einpath").read_text("direct_url.json")
    except metadata.PackageNotFoundError:
        return
    url = urlsplit(json.loads(record or "{}").get("url", ""))
    if url.scheme == "file":
        yield Path(url2pathname(url.path))


def _scripts() -> Iterator[Path]:
    here = Path.cwd()
    for folder in (here, *here.parents):
        yield folder / "node_modules" / "einpath" / _MAIN
    for folder in _client_folders():
        if folder.parts[-2:] == ("clients", "python"):
            yield folder.parent.parent / _MAIN


def _program(name: str, source: str) -> list[str]:
    if not name.endswith((".js", ".mjs")):
        if program := shutil.which(name):
            return [program]
    elif Path(name).is_file():
        if node := shutil.which("node"):
            return [node, name]
        raise _not_installed("einpath needs Node.js, but `node` is not on PATH.")
    raise _not_installed(f"Cannot run {name!r}, which {source} names.")


def command_words(command: Command | None) -> tuple[str, ...]:
    """A command as words. Text is one path, spaces and all, and no shell reads it."""
    if command is None:
        return ()
    words = [command] if isinstance(command, str | os.PathLike) else command
    return tuple(os.fspath(word) for word in words)


def find_command(words: Sequence[str]) -> list[str]:
    """The arguments that run einpath: from `words` if there are any, or else by looking."""
    if words:
        return [*_program(words[0], "the argument `command`"), *words[1:]]
    if named := os.environ.get(VARIABLE):
        return _program(named, VARIABLE)
    if on_path := shutil.which("einpath"):
        return [on_path]
    for script in _scripts():
        if script.is_file():
            return _program(str(script), "the search for einpath")
    raise _not_installed("Cannot find einpath on PATH, in node_modules, or in a built clone.")
