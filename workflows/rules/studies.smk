# Each study is simulated in chunks of systems, which are then joined into its table.

TIMED = [study for study in STUDIES if STUDIES[study].timed]


def slurm_extra(wildcards, input, attempt, threads, rulename):
    given = site_default(workflow, "slurm_extra", wildcards, input, attempt, threads, rulename)
    return f"{given or ''} {'--exclusive' if wildcards.study in TIMED else ''}".strip()


def runtime(wildcards, input, attempt, threads, rulename):
    """Minutes, with room for all that outside methods may waste before they are given up."""
    given = site_default(workflow, "runtime", wildcards, input, attempt, threads, rulename)
    return (given or 60) + round(getattr(PLAN.settings, wildcards.study).longest_wait / 60)


wildcard_constraints:
    study="|".join(STUDIES),
    name=r"\w+",


rule simulate:
    output:
        temp(RESULTS / "chunks/{study}-{recipe}/{first}-{end}.parquet"),
    log:
        RESULTS / "logs/{study}-{recipe}-{first}-{end}.log",
    # A timed study claims every core here, and a whole node on a cluster.
    threads: lambda w: workflow.cores if w.study in TIMED and workflow.local_exec else 1
    resources:
        slurm_extra=slurm_extra,
        runtime=runtime,
    params:
        python=sys.executable,
        config=lambda w: PLAN.job_config(w.study),
    shell:
        "{params.python:q} -m deepo.cli.job simulate {output:q} {wildcards.study} {params.config:q}"
        " {wildcards.recipe} {wildcards.first} {wildcards.end} > {log:q}"


rule join:
    input:
        lambda w: chunks_of(workflow, w.study, PLAN.tables[w.study], PLAN.chunks(w.study)),
    output:
        RESULTS / "{study}.parquet",
    priority: 1
    localrule: True
    run:
        join_tables(Path(output[0]), [Path(chunk) for chunk in input])
        PLAN.save_config()


rule tables:
    input:
        [table.files for table in PLAN.tables.values()],
        rules.config.output,
    localrule: True
