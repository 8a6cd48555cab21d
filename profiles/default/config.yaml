# Snakemake reads this on every run, beneath any flag that you give.
cores: all
scheduler: greedy
# File names already say what a file depends on, so Snakemake's own records can add only doubt.
rerun-triggers: mtime
# Files are written atomically and checked before use, so a killed job leaves nothing incomplete.
ignore-incomplete: true
# For the same reason a part stays, even if its job was stopped just after writing it.
keep-incomplete: true
# Each study has its own lock, which ends with its owner.
nolock: true
