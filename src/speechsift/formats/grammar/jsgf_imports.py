"""Finds the rule behind each JSGF rule name, reading other grammar files as needed."""

from __future__ import annotations

import re
from pathlib import Path

from speechsift.errors import InputError, some
from speechsift.formats.grammar.jsgf_syntax import GrammarFile, GrammarRule, parse_file

_GRAMMAR_NAME = re.compile(r"[\w$-]{1,100}(\.[\w$-]{1,100})*")
_SUFFIXES = (".gram", ".jsgf", ".gram.gz", ".jsgf.gz")


class Library:
    """A grammar and those that it names. Each file is read once, so imports may form a circle."""

    def __init__(self, path: Path) -> None:
        self.main = parse_file(path)
        self.files = {path.resolve(): self.main}
        self._imported: dict[GrammarFile, list[tuple[GrammarFile, str]]] = {}
        self._imports(self.main)

    def find(
        self, name: str, user: GrammarFile, line: int | None
    ) -> tuple[GrammarFile, GrammarRule]:
        """A local rule comes before an imported one. A full name needs no import."""
        if name in user.rules:
            return user, user.rules[name]
        grammar, _, simple = name.rpartition(".")
        if grammar and _is_called(user, grammar) and simple in user.rules:
            return user, user.rules[simple]
        homes = {
            file: None
            for file, imported in self._imports(user)
            if imported in (simple, "*") and simple in file.rules and file.rules[simple].public
            if not grammar or _is_called(file, grammar)
        }
        if len(homes) > 1:
            cause = f"<{name}> is imported from each of {some(file.name for file in homes)}"
            raise InputError(cause, "Put its grammar's name before it", user.path, line)
        if not homes and not grammar:
            cause = f"the rule <{some([name])}> is not defined"
            raise InputError(cause, "Define it or import it", user.path, line)
        home = next(iter(homes), None) or self._load(grammar, user, line)
        return home, _public_rule(home, simple, user, line)

    def _imports(self, user: GrammarFile) -> list[tuple[GrammarFile, str]]:
        if user not in self._imported:
            self._imported[user] = []
            for name, line in user.imports:
                grammar, _, simple = name.rpartition(".")
                home = self._load(grammar or simple, user, line)
                if simple != "*":
                    _public_rule(home, simple, user, line)
                self._imported[user].append((home, simple))
        return self._imported[user]

    def _load(self, grammar: str, user: GrammarFile, line: int | None) -> GrammarFile:
        if not _GRAMMAR_NAME.fullmatch(grammar) or len(grammar) > 200:
            cause = f"'{some([grammar])}' is not the name of a grammar"
            raise InputError(cause, "Write <grammar.rule> or <package.grammar.*>", user.path, line)
        if grammar == user.name:
            return user
        paths = _candidates(grammar, user) + _candidates(grammar, self.main)
        path = next((path for path in paths if path.is_file()), None)
        if path is None:
            cause = f"the imported grammar {grammar} is not found"
            raise InputError(cause, f"Put it in {paths[0]}", user.path, line)
        if path.resolve() not in self.files:
            self.files[path.resolve()] = parse_file(path)
        return self.files[path.resolve()]


def _is_called(file: GrammarFile, name: str) -> bool:
    return name in (file.name, file.name.rpartition(".")[2], file.path.name.split(".")[0])


def _public_rule(home: GrammarFile, name: str, user: GrammarFile, line: int | None) -> GrammarRule:
    if name not in home.rules or not (home.rules[name].public or home is user):
        cause = f"the grammar {home.name} has no public rule <{some([name])}>"
        raise InputError(
            cause, f"Check the name, or make it public in {home.path}", user.path, line
        )
    return home.rules[name]


def _candidates(grammar: str, user: GrammarFile) -> list[Path]:
    """For `a.b`: `a/b` from the user's folder or its package's root, then `a.b`, then `b`."""
    folder, nested = user.path.parent, grammar.replace(".", "/")
    stems = [folder / nested]
    package = tuple(user.name.split(".")[:-1])
    if package and folder.resolve().parts[-len(package) :] == package:
        stems.append(folder.resolve().parents[len(package) - 1] / nested)
    stems += [folder / grammar, folder / grammar.rpartition(".")[2]]
    return [Path(f"{stem}{suffix}") for stem in stems for suffix in _SUFFIXES]
