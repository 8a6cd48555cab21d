# The fan-out and the aggregation: the rules that may run on a cluster's nodes.


wildcard_constraints:
    study="[^/]+",
    grid="(?!oommf/)[^/]+/[^/]+",
    tile="[0-9a-f]+",
    analysis="[a-z_]+",
    version="[0-9a-f]+",


rule compute:
    """One tile of one grid, for one model and connection."""
    output:
        f"{RESULTS}/parts/{{grid}}/{{tile}}.parquet",
    log:
        f"{RESULTS}/logs/{{grid}}/{{tile}}.log",
    # The longest go first, so that no core waits for a late one.
    priority: tile_seconds
    resources:
        mem_mb=megabytes,
        runtime=compute_minutes,
    run:
        run_job("compute", locals())


rule oommf:
    """One point of `micromagnetics`, on one mesh."""
    output:
        f"{RESULTS}/parts/{{grid}}/{{tile}}.parquet",
    log:
        f"{RESULTS}/logs/{{grid}}/{{tile}}.log",
    wildcard_constraints:
        grid="oommf/[^/]+",
    priority: tile_seconds
    conda:
        "../envs/oommf.yaml"
    resources:
        mem_mb=megabytes,
        runtime=oommf_minutes,
    run:
        run_job("compute", locals())


rule tables:
    """One analysis' tables. They wait out of sight until all of the study's are ready."""
    input:
        parts_of,
    output:
        stamp=f"{RESULTS}/.work/staging/{{analysis}}-{{version}}/stamp.json",
    log:
        f"{RESULTS}/logs/tables/{{analysis}}-{{version}}.log",
    localrule: is_small
    resources:
        mem_mb=megabytes,
        runtime=tables_minutes,
    run:
        run_job("tables", locals())
