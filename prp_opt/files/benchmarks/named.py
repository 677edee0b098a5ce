"""Instances by name: those shipped, those fetched, and those in the user's folders."""

import csv
import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from prp_opt.files.text import PathLike, cache_folder, replacing
from prp_opt.problem.errors import InputError, PrpError, unknown

DOWNLOAD_URL = "https://raw.githubusercontent.com/VROOM-Project/vroom-scripts/0f5ee1eb625d287101686d11622d03e43ec0c969/"
_MAX_DOWNLOAD_BYTES = 2**20


def shipped(name: str = "") -> Path:
    """A file of ``instances/``, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).parents[2]
    inside = package / "instances"
    return (inside if inside.is_dir() else package.parent / "instances") / name


def downloads() -> dict[str, dict[str, str]]:
    """The path and checksum of each CVRPLIB instance that can be fetched."""
    with shipped("checksums.csv").open(encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def available() -> dict[str, Path]:
    """Every name that can be read now. The user's folders come first."""
    own = [Path(part).expanduser() for part in os.environ.get("PRP_OPT_INSTANCES", "").split(os.pathsep) if part]
    found: dict[str, Path] = {}
    for folder in (*own, shipped(), cache_folder() / "instances"):
        for path in sorted(folder.glob("*.[vV][rR][pP]")):
            found.setdefault(path.stem, path)
    return found


def locate(source: PathLike) -> Path:
    """The file that a path or a name stands for."""
    text = os.fspath(source)
    if os.path.exists(text) and not os.path.isdir(text):  # noqa: PTH110, PTH112 (they never raise)
        return Path(text)
    wanted = text.lower().removesuffix(".vrp")
    names = available()
    for name, path in names.items():
        if name.lower() == wanted:
            return path
    for name in downloads():
        if name.lower() == wanted:
            raise InputError(f"{name} has not been fetched yet. Run: prp-opt instances fetch {name}")
    cause = "is a folder, not a file" if os.path.isdir(text) else "no such file or instance"  # noqa: PTH112
    raise InputError(f"{text}: {cause}. See the names with: prp-opt instances list")


def expand(wanted: Iterable[str]) -> list[str]:
    """The instances meant by names, by sets such as ``A``, or by ``all``."""
    catalogue = downloads()
    sets = sorted({name.partition("-")[0] for name in catalogue})
    names: list[str] = []
    for each in wanted:
        matches = [n for n in catalogue if each.lower() in (n.lower(), n.partition("-")[0].lower(), "all")]
        if not matches:
            raise unknown("instance or set", each, [*sets, "all"])
        names += matches
    return list(dict.fromkeys(names))


def fetch(names: Iterable[str]) -> Iterator[Path]:
    """Download instances into the cache, each kept only if its checksum is right."""
    catalogue = downloads()
    folder = cache_folder() / "instances"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Set PRP_OPT_CACHE to a writable folder.") from None
    for name in names:
        path, checksum = folder / f"{name}.vrp", catalogue[name]["sha256"]
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != checksum:
            data = _download(name, catalogue[name]["path"])
            if hashlib.sha256(data).hexdigest() != checksum:
                raise PrpError(f"{name}: the download has the wrong checksum, so it was not kept.")
            with replacing(path) as draft:
                draft.write_bytes(data)
        yield path


def _download(name: str, path: str) -> bytes:
    import requests

    url = os.environ.get("PRP_OPT_DOWNLOAD_URL", DOWNLOAD_URL).rstrip("/") + "/" + path
    try:
        with requests.get(url, timeout=30, stream=True) as reply:
            if reply.status_code != 200:
                raise PrpError(f"{name}: {url} answered with status {reply.status_code}.")
            data = b""
            for chunk in reply.iter_content(2**16):
                data += chunk
                if len(data) > _MAX_DOWNLOAD_BYTES:
                    break
            return data
    except requests.RequestException as error:
        raise PrpError(
            f"{name}: cannot reach {url} ({type(error).__name__}). "
            "If you have the file, put its folder in PRP_OPT_INSTANCES."
        ) from None
