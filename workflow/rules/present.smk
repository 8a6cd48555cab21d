# From staged tables to what the user opens. These rules are light, and stay local.


rule publish:
    input:
        list(targets.staged.values()),
    output:
        targets.tables(),
        stamp=targets.published,
    log:
        targets.folder.logs / "publish.log",
    localrule: True
    run:
        run_job("publish", locals())


for analysis in targets.analyses:

    rule:
        name:
            f"figures_{analysis.section}"
        input:
            targets.published,
            targets.tables(analysis),
        output:
            [report(png, category=analysis.title) for png in targets.figures(analysis, ("png",))],
            targets.figures(analysis, ("pdf",)),
            stamp=targets.drawn(analysis),
        log:
            targets.folder.logs / f"figures_{analysis.section}.log",
        priority: len(targets.figures(analysis))
        localrule: True
        run:
            run_job("figures", locals())


rule write_report:
    input:
        targets.published,
        [targets.drawn(analysis) for analysis in targets.analyses],
    output:
        targets.written(),
        stamp=targets.reported,
    log:
        targets.folder.logs / "report.log",
    localrule: True
    run:
        run_job("report", locals())
