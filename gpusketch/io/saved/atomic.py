"""Write a file whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpusketch.runtime.errors import InputError


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same name, whose file replaces `path` if the block succeeds.

    A link is followed, and a file that is replaced keeps its permissions.
    """
    final = require_writable(path)
    try:
        with tempfile.TemporaryDirectory(prefix=".gpusketch-", dir=final.parent) as folder:
            draft = Path(folder, Path(path).name)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def require_writable(path: str | os.PathLike[str]) -> Path:
    """Return the real place of `path`, or say why no file can be put there."""
    final = Path(os.path.realpath(os.path.expanduser(path)))
    if not os.path.isdir(final.parent):
        reason = f"there is no folder {Path(path).parent}"
    elif os.path.exists(final) and not os.path.isfile(final):
        reason = "it is a folder" if final.is_dir() else "it is not a regular file"
    elif not os.access(final.parent, os.W_OK | os.X_OK):
        reason = "its folder is read-only"
    elif os.path.exists(final) and not os.access(final, os.W_OK):
        reason = "it is read-only"
    else:
        return final
    raise InputError(f"cannot write {path}: {reason}")
