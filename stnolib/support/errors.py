"""Faults that the user can act on. Commands print them as one message, with no traceback."""


class StnoError(Exception):
    """The text names the cause and the remedy."""


class DamagedFile(StnoError):
    """A stored file is not what was written."""


def explain(error: Exception) -> str:
    """The message for a fault. A failure of the file system gets a remedy."""
    if not isinstance(error, OSError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    cause = error.strerror or str(error)
    if isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError):
        return f"{place}{cause}. Check the path."
    return (
        f"{place}{cause}. Check that the folder can be written and that its disk has room, "
        "then run the command again. Finished work is kept."
    )
