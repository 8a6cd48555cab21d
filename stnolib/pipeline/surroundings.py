"""Making the environment one that the libraries can work in, before they are imported."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from stnolib.results.files import check_writable


def settle() -> None:
    """Sets variables for this process and its children. Calling it again changes nothing."""
    # matplotlib refuses to load if this names a backend that is not installed. We only write files.
    os.environ["MPLBACKEND"] = "agg"
    cache = _home("XDG_CACHE_HOME", ".cache")
    if not all(_can_write(cache / owner) for owner in ("snakemake", "stnolib", "matplotlib")):
        cache = project_cache()
        if not _can_write(cache):
            cache = Path(tempfile.mkdtemp(prefix="stnolib-"))
            atexit.register(shutil.rmtree, cache, ignore_errors=True)
        os.environ["XDG_CACHE_HOME"] = str(cache)
    settings = os.getenv("MPLCONFIGDIR") or _home("XDG_CONFIG_HOME", ".config") / "matplotlib"
    if not _can_write(Path(settings).absolute()):
        os.environ["MPLCONFIGDIR"] = str(cache / "matplotlib")


def project_cache() -> Path:
    """A cache folder for where the home folder will not do."""
    return Path.cwd() / ".snakemake" / "cache"


def _home(variable: str, default: str) -> Path:
    # Unlike Path's, this expanduser does not raise for a user who has no home.
    return Path(os.getenv(variable) or os.path.expanduser(f"~/{default}"))  # noqa: PTH111


def _can_write(folder: Path) -> bool:
    try:
        check_writable(folder)
    except OSError:
        return False
    return folder.is_absolute()
