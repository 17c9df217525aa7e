"""Serves a folder as a file system that ignores case and preserves it, until it is unmounted.

usage: ignoring_case.py STORE MOUNT_POINT
"""
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from fusepy import FUSE, Operations  # type: ignore[import-not-found]

STAT_FIELDS = ["st_mode", "st_ino", "st_nlink", "st_uid", "st_gid", "st_size", "st_blocks"]


class IgnoringCase(Operations):  # type: ignore[misc]
    use_ns = True

    def __init__(self, store: Path) -> None:
        self.store = store

    def find(self, path: str) -> Path:
        """Where the path is stored, under whichever spelling exists."""
        found = self.store
        for name in filter(None, path.split("/")):
            if not os.path.lexists(found / name) and found.is_dir():
                name = next((it for it in os.listdir(found) if it.casefold() == name.casefold()), name)
            found /= name
        return found

    def getattr(self, path: str, handle: int | None = None) -> dict[str, int]:
        status = os.fstat(handle) if handle else self.find(path).lstat()
        times = {name: getattr(status, f"{name}_ns") for name in ("st_atime", "st_mtime", "st_ctime")}
        return {name: getattr(status, name) for name in STAT_FIELDS} | times

    def readdir(self, path: str, _: int) -> Iterator[str]:
        yield from [".", "..", *os.listdir(self.find(path))]

    def rename(self, old: str, new: str) -> None:
        source, target = self.find(old), self.find(new)
        source.rename(target.with_name(Path(new).name) if source == target else target)

    def readlink(self, path: str) -> str:
        return os.readlink(self.find(path))

    def mkdir(self, path: str, mode: int) -> None:
        self.find(path).mkdir(mode)

    def mknod(self, path: str, mode: int, device: int) -> None:
        os.mknod(self.find(path), mode, device)

    def rmdir(self, path: str) -> None:
        self.find(path).rmdir()

    def unlink(self, path: str) -> None:
        self.find(path).unlink()

    def symlink(self, path: str, target: str) -> None:
        self.find(path).symlink_to(target)

    def link(self, path: str, target: str) -> None:
        os.link(self.find(target), self.find(path))

    def chmod(self, path: str, mode: int) -> None:
        self.find(path).chmod(mode)

    def utimens(self, path: str, times: tuple[int, int]) -> None:
        os.utime(self.find(path), ns=times, follow_symlinks=False)

    def truncate(self, path: str, length: int, handle: int | None = None) -> None:
        os.truncate(handle or self.find(path), length)

    def create(self, path: str, mode: int) -> int:
        return os.open(self.find(path), os.O_RDWR | os.O_CREAT, mode)

    def open(self, path: str, flags: int) -> int:
        return os.open(self.find(path), flags)

    def read(self, _: str, size: int, offset: int, handle: int) -> bytes:
        return os.pread(handle, size, offset)

    def write(self, _: str, data: bytes, offset: int, handle: int) -> int:
        return os.pwrite(handle, data, offset)

    def release(self, _: str, handle: int) -> None:
        os.close(handle)


os.umask(0)
FUSE(IgnoringCase(Path(sys.argv[1])), sys.argv[2], foreground=True, nothreads=True, use_ino=True,
     hard_remove=True, attr_timeout=0, entry_timeout=0, negative_timeout=0)
