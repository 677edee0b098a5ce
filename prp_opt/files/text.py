"""The one place where bytes become text and numbers, and where files are written."""

import codecs
import math
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from prp_opt.problem.arrays import MAX_MAGNITUDE
from prp_opt.problem.errors import InputError, warn

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def cache_folder() -> Path:
    """Where fetched instances and the entropy pool live."""
    return Path(os.environ.get("PRP_OPT_CACHE") or platformdirs.user_cache_dir("prp-opt")).expanduser()


def read_bytes(path: PathLike) -> bytes:
    try:
        if Path(path).stat().st_size <= MAX_FILE_BYTES:
            with Path(path).open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size to ask for
            if len(data) <= MAX_FILE_BYTES:
                return data
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.") from None
    raise InputError(f"{path}: the file is past the limit of {MAX_FILE_BYTES // 2**20} MiB.")


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A file's text with plain line ends, whatever its encoding."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _detect(data, path)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or cp1250.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: not valid {encoding}. Save it as UTF-8, or give --encoding.") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file.")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    return text.rstrip("\x1a")


def _detect(data: bytes, path: PathLike) -> str:
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if b"\0" in data:
            return "latin-1"
        warn(f"{path} is not UTF-8, so it was read as Windows-1252. If names look wrong, give --encoding.")
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    return "utf-8"


def parse_number(text: str, place: str, what: str, *, signed: bool = False) -> float:
    """A finite number written with a decimal point."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    value = float(plain) if _NUMBER.fullmatch(plain) else math.nan
    if math.isnan(value):
        raise InputError(f"{place}: {what} {text.strip()!r:.40} is not a number.")
    if abs(value) > MAX_MAGNITUDE:
        raise InputError(f"{place}: {what} {plain:.40} is past the limit of {MAX_MAGNITUDE:g}.")
    if value < 0 and not signed:
        raise InputError(f"{place}: {what} {plain:.40} is negative.")
    return value


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def require_writable(path: PathLike) -> None:
    """Refuse an output path now, rather than after a long run."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{path}: is a folder. Give a file name.")
        if not target.parent.is_dir():
            raise InputError(f"{path}: the folder {target.parent} does not exist.")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: the folder {target.parent} is not writable.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft beside ``path`` that takes its place only once it is whole."""
    require_writable(path)
    target = Path(path).resolve()
    draft = target.with_name(f".{os.getpid()}-{os.urandom(4).hex()}{Path(path).suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")


def suffix_of(path: PathLike, allowed: tuple[str, ...]) -> str:
    """The path's extension, which must be one of those allowed."""
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise InputError(f"{path}: the name must end in one of {', '.join(allowed)}.")
    return suffix
