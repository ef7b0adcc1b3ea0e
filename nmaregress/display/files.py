"""Writing files without losing any: not the input, not each other, and never half of one."""

import os
import shutil
import sys
import uuid
from collections.abc import Sequence
from pathlib import Path


def resolved(path: Path) -> Path:
    """Return the file that a name stands for, after ~ and links."""
    return Path(os.path.realpath(os.path.expanduser(path)))


def _same_file(one: Path, other: Path) -> bool:
    one, other = resolved(one), resolved(other)
    if one.exists() and other.exists():
        return one.samefile(other)
    ignores_case = sys.platform in ("darwin", "win32")
    return one == other or (ignores_case and str(one).casefold() == str(other).casefold())


def check_writable(paths: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    """Refuse a name that cannot be written, or whose writing would destroy something."""
    for number, path in enumerate(paths):
        if any(_same_file(path, source) for source in inputs):
            raise ValueError(f"{path} is the input. Choose another name for the output.")
        for earlier in paths[:number]:
            if _same_file(path, earlier):
                raise ValueError(
                    f"The outputs {earlier} and {path} are one file. Give each its own name."
                )
        target = resolved(path)
        if not target.parent.is_dir() or (os.path.lexists(target) and not target.is_file()):
            raise OSError(
                f"{path} cannot be written: its folder does not exist, or it is no ordinary file."
            )
        if target.exists():  # replacing a file would not ask whether it may be written
            os.close(os.open(target, os.O_WRONLY))


def write_files(contents: Sequence[tuple[Path, bytes]], inputs: Sequence[Path] = ()) -> None:
    """Replace the files only once every one of them has been written in full."""
    check_writable([path for path, _ in contents], inputs)
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents:
            target = resolved(path)
            drafts[target] = target.with_name(f".{uuid.uuid4().hex}.tmp")
            try:
                drafts[target].write_bytes(content)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from None
            if target.exists():
                shutil.copymode(target, drafts[target])
        for target, draft in drafts.items():
            os.replace(draft, target)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
