# study → parts → tables → figures and report. See docs/architecture.md.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/compute.smk"


# A job on a cluster's node reads this file too. It needs only the rules above.
if plan:

    include: "workflow/rules/present.smk"

    rule all:
        default_target: True
        input:
            targets.reported,
            targets.folder.summary,
            targets.folder.report,
            targets.tables(),
            [targets.figures(analysis) for analysis in targets.analyses],
            all_parts,

    onstart:
        begin_run()

    onsuccess:
        lock.close()
        print_summary()

    onerror:
        lock.close()
