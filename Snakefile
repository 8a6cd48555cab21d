# study → parts → tables → figures and report. See docs/architecture.md.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/compute.smk"


# A job on a cluster's node needs only the rules above.
if targets and targets.awaited:

    # The rest can be planned only once these exist.
    rule awaited:
        input:
            all_parts,

elif targets:

    include: "workflow/rules/present.smk"

    # As this file's first rule it is the default, unless an importing workflow has its own.
    rule all:
        input:
            targets.reported,
            targets.folder.summary,
            targets.folder.report,
            targets.tables(),
            [targets.figures(analysis) for analysis in targets.analyses],
            all_parts,

    # No result depends on these.
    onsuccess:
        study_run.end()
        print_summary()

    onerror:
        study_run.end()


begin_with_first_job()
