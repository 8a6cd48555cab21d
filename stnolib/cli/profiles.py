"""Our defaults for Snakemake, which give way to the user's own profile.

Snakemake ranks a workflow's profile above the user's. So `profiles/default` is a template that
calls `beneath_the_users`, for `stno run` and for a bare `snakemake` alike.
"""

import os
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from snakemake.cli import get_profile_dir
from snakemake.profiles import ProfileConfigFileParser

from stnolib.pipeline import surroundings


def beneath_the_users(defaults: dict[str, Any]) -> dict[str, Any]:
    """The defaults that no profile on the command line, or in SNAKEMAKE_PROFILE, sets."""
    # No other code of ours runs before a bare `snakemake` writes into the home folder.
    surroundings.settle()
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", action="append")
    named = parser.parse_known_args(sys.argv[1:])[0].profile or [os.getenv("SNAKEMAKE_PROFILE")]
    theirs: set[str] = set()
    for _, file in filter(None, map(get_profile_dir, filter(None, named))):
        if __name__ not in Path(file).read_text(encoding="utf-8"):  # not this very template
            with Path(file).open(encoding="utf-8") as stream:
                theirs |= set(ProfileConfigFileParser().parse(stream))
    return {key: value for key, value in defaults.items() if key not in theirs}
