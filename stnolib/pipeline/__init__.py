"""From a study to jobs, and from their parts to tables. It knows nothing of Snakemake."""
