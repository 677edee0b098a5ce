"""The line that starts a program: its words, its placeholders, and the files that it names."""

import hashlib
import os
import re
import shlex
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from prp_opt.problem.errors import InputError

_OUR_PLACEHOLDERS = ("instance", "source", "solution", "folder", "seed", "time_limit")
_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|\{([A-Za-z_]\w*)\}")  # doubled braces stand for themselves
_PYTHON = re.compile(r"(python|pypy|py)[\d.]*w?(\.exe)?")
_MODULE_OPTION = re.compile(r"-[bBdEIOqsSuv]*m")
_SHELL_WORD = re.compile(r"\|\|?|&&?|;|<|[12&]?>.*")


@dataclass(frozen=True)
class CommandLine:
    """``words`` have absolute paths. ``digests`` has the content's hash for each file that they name."""

    typed: tuple[str, ...]
    words: tuple[str, ...]
    digests: Mapping[str, str]
    search_path: str | None = None  # the folder in which ``python -m`` must find a module of the user's

    @classmethod
    def parse(cls, name: str, line: object) -> "CommandLine":
        """From text, which is split as a shell would, or from a list of words."""
        try:
            typed = list(map(str, line)) if isinstance(line, list | tuple) else _split(line)
        except ValueError as error:
            raise InputError(f"The command {name} cannot be read: {error}.") from None
        if shell := next(filter(_SHELL_WORD.fullmatch, typed), None):
            raise InputError(f"The command {name} runs without a shell, so {shell} means nothing. Put it in a script.")
        used = cls(tuple(typed), (), {}).placeholders
        if not {"instance", "source"} & set(used) or not {"solution", "folder"} & set(used):
            raise InputError(
                f"The command {name} must say where the program reads and writes, as in "
                '"./hgs {instance} {solution} -t {time_limit} -seed {seed}".'
            )
        parts = [("", _executable(name, typed[0])), *map(_anchored, typed[1:])]
        files = [path for _, path in parts if path]
        search_path = None
        if (at := _module_place(typed)) is not None:
            parts[at] = typed[at], ""
            module = Path(*typed[at].split(".")).absolute()
            own = [str(each) for each in (Path(f"{module}.py"), module / "__main__.py") if _exists(str(each))]
            files += own
            search_path = str(Path.cwd()) if own else None
        digests = {path: digest for path in files if (digest := _digest(path))}
        return cls(tuple(typed), tuple(map("".join, parts)), digests, search_path)

    def environment(self) -> dict[str, str] | None:
        """None where the program keeps ours."""
        if self.search_path is None:
            return None
        paths = filter(None, (self.search_path, os.environ.get("PYTHONPATH")))
        return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    @property
    def placeholders(self) -> list[str]:
        names = (match[2] for word in self.typed for match in _PLACEHOLDER.finditer(word))
        return list(dict.fromkeys(filter(None, names)))

    @property
    def settings(self) -> list[str]:
        return [name for name in self.placeholders if name not in _OUR_PLACEHOLDERS]

    def filled(self, values: Mapping[str, object]) -> list[str]:
        return [
            _PLACEHOLDER.sub(lambda match: match[1] or str(values.get(match[2], match[0])), word) for word in self.words
        ]

    def changed_files(self) -> list[str]:
        return [path for path, digest in self.digests.items() if _digest(path) != digest]


def _split(line: object) -> list[str]:
    if not isinstance(line, str):
        raise ValueError(f"expected a line of text, not {line!r:.60}")
    return shlex.split(line.replace("\\", "\\\\") if os.name == "nt" else line)


def _module_place(words: list[str]) -> int | None:
    """The place of the name in ``python -m name``, which is no path, even where a folder is called so too."""
    for start in (place for place, word in enumerate(words) if _PYTHON.fullmatch(Path(word).name)):
        for place in range(start + 1, len(words) - 1):
            if _MODULE_OPTION.fullmatch(words[place]):
                return place + 1
            if not words[place].startswith("-") and words[place - 1] not in ("-X", "-W"):
                break
    return None


def _executable(name: str, word: str) -> str:
    path = os.path.expanduser(word)  # noqa: PTH111 (a Path would drop the ./)
    if found := shutil.which(path) or shutil.which(f"./{path}"):
        return str(Path(found).absolute())  # not resolved: a link may be a virtual environment's Python
    cause = "is not executable. Put its interpreter first, or chmod +x it" if _exists(path) else "was not found"
    raise InputError(f"The command {name}: {word} {cause}.")


def _anchored(word: str) -> tuple[str, str]:
    """A word as plain text and an absolute path, of which either may be empty. The path may follow ``option=``."""
    option, equals, value = word.partition("=")
    for before, text in (("", word), (option + equals, value)):
        path = os.path.expanduser(text)  # noqa: PTH111 (it never raises)
        if _exists(path) or _exists(os.path.dirname(path).rstrip("/")):  # noqa: PTH120 (a bare name has no folder)
            return before, os.path.join(Path.cwd(), path)  # noqa: PTH118 (a last slash stays)
    return word, ""


def _exists(path: str) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (it never raises)


def _digest(path: str) -> str | None:
    try:
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        pass  # the program will say so, if it matters
    return None
