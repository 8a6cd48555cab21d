"""Telling study files from Snakemake's flags, in whatever order they come."""

import re
from pathlib import Path

from stnolib.support.errors import StnoError

# Snakemake's and its plugins' flags whose value may be a YAML file.
_TAKES_YAML = re.compile(r"--[\w-]*(profile|config|configfiles?|metadata)")
_CORES = re.compile(r"((--cores[ =]|--jobs[ =]|-[cj] ?)([1-9]\d*|all) ?)*")


def studies_and_flags(words: list[str]) -> tuple[list[Path], list[str]]:
    """A study is the first word or ends in .yaml or .yml; with none such, it is any file."""
    free = [
        index
        for index, (before, word) in enumerate(zip(["", *words], words, strict=False))
        if not _TAKES_YAML.fullmatch(before) and (not word.startswith("-") or _is_file(word))
    ]
    chosen = [i for i in free if i == 0 or words[i].lower().endswith((".yaml", ".yml"))]
    # So `stno run a.json b.json` runs both, while a file in results/ is a target.
    files = [i for i in free if _is_file(words[i]) and "results" not in Path(words[i]).parts]
    leading = [i for i in files if not any(word.startswith("-") for word in words[:i])]
    chosen = sorted({*chosen, *leading}) or files
    if not chosen:
        raise StnoError("Name a study file, as in `stno run my.yaml`.")
    flags = [word for index, word in enumerate(words) if index not in chosen]
    return list(dict.fromkeys(Path(words[index]) for index in chosen)), flags


def only_count_cores(flags: list[str]) -> bool:
    """Whether the flags leave it a plain run, which makes what is missing and nothing else."""
    return bool(_CORES.fullmatch(" ".join(flags)))


def _is_file(word: str) -> bool:
    try:
        return Path(word).is_file()
    except OSError:  # too long for a path
        return False
