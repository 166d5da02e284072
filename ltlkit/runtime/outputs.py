"""Writing to a path that the user named, so that nothing is lost.

The output is first made in a private scratch folder. What happens then depends on the path:

| the path names                      | the output                                           |
|-------------------------------------|------------------------------------------------------|
| nothing yet                         | is renamed to it                                     |
| a file or a folder, or a link to it | takes its owner and permissions, and then its place  |
| one that is read-only               | is refused, even for root                            |
| a *stream*: a device or a pipe      | is copied into it                                    |
"""

import errno
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from ltlkit.runtime.cleanup import cleaning_up
from ltlkit.runtime.errors import InputError

_ANY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
STDOUT, STDERR = 1, 2


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only once it is complete."""
    with _blaming(path):
        if is_stream(path):
            with scratch_folder() as folder:
                yield folder / path.name
                _copy_into_stream(folder / path.name, path)
        else:
            target = Path(os.path.realpath(path))
            _refuse_read_only(target)
            with scratch_folder(_nearest_folder(target)) as folder:
                yield folder / target.name
                _move_into_place(folder / target.name, target)


def check_writable(path: Path, *, may_be_folder: bool = False) -> None:
    """Raise the error that writing to `path` would, before any time is spent on the content."""
    with _blaming(path):
        if is_stream(path):
            # It is not opened, since the reader of a pipe would take that for the whole output.
            if descriptor_behind(path) is None and not os.access(path, os.W_OK):
                raise OSError(errno.EACCES, "it is read-only")
            return
        target = Path(os.path.realpath(path))
        if target.is_dir() and not may_be_folder:
            raise OSError(errno.EISDIR, "it is a folder")
        _refuse_read_only(target)
        with scratch_folder(_nearest_folder(target)):
            pass


def unused_path(path: Path) -> Path:
    """Give the first of spec.ltl, spec-2.ltl, spec-3.ltl and so on that names nothing yet."""
    paths = (path.with_stem(f"{path.stem}-{number}") if number > 1 else path for number in count(1))
    return next(one for one in paths if not os.path.lexists(one))


def is_stream(path: Path) -> bool:
    """Tell whether a path names a device, a pipe, or an open file as /dev/stdout does."""
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)) or descriptor_behind(path) is not None


def descriptor_behind(path: Path) -> int | None:
    """Find the open file that a link such as /dev/stdout or /dev/fd/3 leads to.

    After `>> log`, that is a regular file. Replacing it, or opening it anew, would empty the log.
    """
    numbered = [int(path.name)] if path.name.isdecimal() else []
    for descriptor in *numbered, STDOUT, STDERR:
        with suppress(OSError, OverflowError):
            if path.is_symlink() and os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yield a hidden folder that only this user can read; by default among the temporary files."""
    if parent is None:
        import tempfile

        parent = Path(tempfile.gettempdir())
    folder = parent / f".ltlkit-{os.urandom(8).hex()}"
    with cleaning_up(lambda: shutil.rmtree(folder, ignore_errors=True)):
        folder.mkdir(mode=0o700)
        yield folder


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def _nearest_folder(target: Path) -> Path:
    """Find the closest parent that exists. The others are made only for a complete output."""
    return next((parent for parent in target.parents if parent.exists()), target.parent)


def _with_contents(path: Path) -> list[Path]:
    return [path, *path.rglob("*")] if path.is_dir() else [path]


def _refuse_read_only(target: Path) -> None:
    """Refuse what its owner has protected. Renaming would replace it all the same."""
    for path in _with_contents(target):
        with suppress(FileNotFoundError):
            if not (path.stat().st_mode & _ANY_WRITE and os.access(path, os.W_OK)):
                raise OSError(errno.EACCES, f"{'it' if path == target else path.name} is read-only")


def _copy_into_stream(scratch: Path, path: Path) -> None:
    descriptor = descriptor_behind(path)
    stream = path.open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb")
    with stream, scratch.open("rb") as content:
        shutil.copyfileobj(content, stream)


def _move_into_place(scratch: Path, target: Path) -> None:
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch.replace(target)
        return
    for new in _with_contents(scratch):
        old = target / new.relative_to(scratch)
        if old.exists():
            _copy_permissions(old, new)
    if scratch.is_dir() and target.is_dir():
        _swap_folders(scratch, target)
    else:
        scratch.replace(target)


def _copy_permissions(old: Path, new: Path) -> None:
    """Give `new` the owner, group, mode and access lists of `old`, as far as this user may."""
    status = old.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
    with suppress(OSError):  # Some file systems have no permissions.
        shutil.copystat(old, new)
        os.utime(new)


def _swap_folders(scratch: Path, target: Path) -> None:
    """Move the old folder aside first, as one cannot be renamed over another."""
    aside = scratch.with_name(scratch.parent.name)

    def put_back_unless_replaced() -> None:
        if aside.exists() and not target.exists():
            aside.rename(target)

    with cleaning_up(put_back_unless_replaced):
        target.rename(aside)
        scratch.rename(target)


def path_of(name: str | os.PathLike[str]) -> Path:
    """Make a path in which a file `./-` differs from `-`, the standard stream. `Path` would not."""
    path = Path(name)
    would_pass_for_a_stream = str(path) == "-" and os.fspath(name) != "-"
    return path.absolute() if would_pass_for_a_stream else path
