# Snakemake reads this on every run. Any flag that you give, and any key of your own profile, wins.
__use_yte__: true
__definitions__:
  - from stnolib.cli.profiles import beneath_the_users
__variables__:
  defaults:
    cores: all
    scheduler: greedy
    # A rule only hands its job to a resident worker, which needs no second Snakemake for each.
    force-use-threads: true
    # File names already say what a file depends on, so Snakemake's records can add only doubt.
    rerun-triggers: mtime
    # Files are written atomically and checked before use: a killed job leaves nothing incomplete.
    ignore-incomplete: true
    # For the same reason a part stays, even if its job was stopped just after writing it.
    keep-incomplete: true
    # Each study has its own lock, which ends with its owner.
    nolock: true
<: ?beneath_the_users(defaults)
