"""From the files, folders, globs and archives that a user names, to a list of files."""

import glob
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path, PurePath
from typing import TypeAlias

from nexica._utils.file_names import SIGNS_OF_A_RESULT, TABLE_FILES
from nexica.errors import InputError
from nexica.io import limits
from nexica.io.files.streams import PACKED_SUFFIXES, ZIP_MAGIC, File
from nexica.traffic.quality import QualityLog

OnePath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = OnePath | Iterable[OnePath]

RESULT_SUFFIX = ".nexica"

_DATA_SUFFIXES = {".csv", ".tsv", ".parquet", ".xlsx", ".xls", ".h5", ".npy", ".npz", ".zip"}
_DATA_SUFFIXES |= {".ods", ".tar", ".tgz", ".7z", ".rar", ".zst", *PACKED_SUFFIXES}
_OTHER_SUFFIXES = {
    *(".md", ".rst", ".pdf", ".doc", ".docx", ".htm", ".html", ".png", ".jpg", ".svg", ".log"),
    *(".py", ".pyc", ".ipynb", ".r", ".sh", ".pkl", ".pickle", ".ini", ".db", ".geojson"),
    *(".crdownload", ".part", ".tmp", RESULT_SUFFIX),
}
# Prose, the detail of CHP's incidents, and what Spark leaves beside a table, such as _SUCCESS.
_OTHER_NAME = re.compile(
    r"(readme|contents|licen[sc]e)\b|all_text_chp_incidents?_det|_[^.]*$", re.IGNORECASE
)
_PEMS_DOWNLOAD = re.compile(r"d\d\d_text_(station_5min|meta)")
_HIDDEN = (".", "~$", "__MACOSX", "__pycache__", "_delta_log", "_temporary")
_RESULT_FOLDERS = ("nexica-evaluation",)
_METADATA_BESIDE = ("TMC_Identification.csv", "XD_Identification.csv")


class MissingInput(InputError, FileNotFoundError):
    """A path names nothing."""


def find_files(paths: Paths, log: QualityLog) -> list[File]:
    """Return each file once: in the order given, and within a folder or a glob by name."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not isinstance(given, Iterable):
        raise TypeError(f"Give a path, a list of paths or a DataFrame, not {paths!r}.")
    given = list(given)
    found: dict[tuple[Path, tuple[str, ...]], File] = {}
    resolve_folder = cache(Path.resolve)
    for path in given:
        for file in _files_at(path, log):
            place = file.path
            place = (
                place.resolve() if place.is_symlink() else resolve_folder(place.parent) / place.name
            )
            found.setdefault((place, file.members), file)
    if not found:
        where = ", ".join(map(str, given)) or "an empty list"
        raise InputError(f"There is no data file in {where}. Give files, folders, globs or zips.")
    return list(found.values())


def is_pems_download(file: File) -> bool:
    """Return whether a file's name promises a known layout, so that any other is damage."""
    return bool(_PEMS_DOWNLOAD.search(file.name.name))


def is_named_as_data(file: File) -> bool:
    """Return whether a file has a suffix that speeds often have."""
    return PurePath(str(file)).suffix.lower() in _DATA_SUFFIXES


def _files_at(given: object, log: QualityLog) -> Iterator[File]:
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"Each input must be a path, not {type(given).__name__}.")
    text = os.path.expanduser(given)  # noqa: PTH111 (Path would turn "" into the current folder)
    is_literal = os.path.lexists(text)
    matches = [text] if is_literal else sorted(glob.glob(text, recursive=True))  # noqa: PTH207
    if not matches:
        verb = "No file matches" if re.search(r"[*?[]", text) else "There is no file or folder"
        raise MissingInput(f"{verb} '{text}'. Check the path.")
    for path in map(Path, matches):
        for each in _walk(path) if path.is_dir() else [path]:
            is_named = is_literal and each == path
            if is_named or _may_be_data(each.name, each, log):
                if not each.is_file():
                    raise InputError(f"{each} is a broken link, a pipe or a device. Give a file.")
                yield from _unzipped(File(each, each.stat().st_size, (), is_named), log)


def _walk(folder: Path, seen: frozenset[Path] = frozenset()) -> Iterator[Path]:
    if folder.resolve() in seen:
        return
    with os.scandir(folder) as listing:
        is_folder = {e.name: e.is_dir() for e in listing if not e.name.startswith(_HIDDEN)}
    is_result = is_folder.keys() >= SIGNS_OF_A_RESULT  # left by an earlier analysis
    for name in sorted(is_folder, key=os.path.normcase):
        if is_folder[name] and name not in _RESULT_FOLDERS:
            yield from _walk(folder / name, seen | {folder.resolve()})
        elif not is_folder[name] and not (is_result and name in TABLE_FILES):
            yield folder / name


def _may_be_data(name: str, where: object, log: QualityLog) -> bool:
    path = PurePath(name)
    if any(part.startswith(_HIDDEN) and part != ".." for part in path.parts):
        return False
    if path.suffix.lower() in _OTHER_SUFFIXES or _OTHER_NAME.match(path.name):
        log.add("skipped", "not a data file", 1, "files", detail=str(where))
        return False
    return True


def _unzipped(file: File, log: QualityLog) -> Iterator[File]:
    """Yield the members of a zip archive, or else the file itself."""
    is_plain_member = file.members and not file.members[-1].lower().endswith(".zip")
    if is_plain_member or file.name.suffix == RESULT_SUFFIX:
        yield file
        return
    try:
        with file.open() as stream:
            is_zip = stream.read(4) in ZIP_MAGIC
            members = zipfile.ZipFile(stream.seekable()).infolist() if is_zip else []
    except (InputError, OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
        is_zip = False  # the reader will say what is wrong, and may be told to skip the file
    if not is_zip or len(file.members) >= limits.MAX_ARCHIVE_DEPTH or zip_format(members):
        yield file
        return
    for member in sorted(members, key=lambda member: member.filename):
        inner = File(file.path, member.compress_size, (*file.members, member.filename), False)
        if not member.is_dir() and _may_be_data(member.filename, inner, log):
            yield from _unzipped(inner, log)


def zip_format(members: list[zipfile.ZipInfo]) -> str | None:
    """Return "workbook" or "arrays" for a zip that is one document, and None for an archive."""
    names = {member.filename for member in members}
    if names & {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}:
        return "workbook"
    return "arrays" if names and all(name.endswith(".npy") for name in names) else None


def metadata_beside(files: Iterable[File]) -> list[File]:
    """Return the tables of stations that exports keep beside their readings."""
    on_disk = [file.path for file in files if not file.members]
    paths = [
        folder / name
        for folder in dict.fromkeys(path.parent for path in on_disk)
        for name in _METADATA_BESIDE
    ]
    paths += [path.with_name("metadata.csv") for path in on_disk if path.name == "data.csv"]
    paths += [path.with_suffix(".geo") for path in on_disk if path.suffix == ".dyna"]
    return [File(path, path.stat().st_size, is_named=False) for path in paths if path.is_file()]
