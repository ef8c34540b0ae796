# Each study is simulated in chunks of systems, which are then joined into its table.

TIMED = [study for study in STUDIES if STUDIES[study].timed]
JOB = f"{shlex.quote(sys.executable)} -m deepo.cli.job"


def site_default(resource, otherwise):
    """What --default-resources says, which a rule's own value would replace."""
    given = workflow.resource_settings._parsed_default_resources.get(resource)  # never None
    job = {"input": [], "attempt": 1, "threads": 1, "rulename": "simulate"}
    found = given.evaluate(None, async_run=workflow.async_run, **job).value
    return otherwise if found is None else found


def slurm_extra(wildcards):
    exclusive = "--exclusive" if wildcards.study in TIMED else ""
    return f"{site_default('slurm_extra', '')} {exclusive}".strip()


def runtime(wildcards):
    """Minutes, with room for all that outside methods may waste before they are given up."""
    waiting = getattr(PLAN.settings, wildcards.study).longest_wait
    return site_default("runtime", 60) + round(waiting / 60)


wildcard_constraints:
    study="|".join(STUDIES),
    name=r"\w+",


rule simulate:
    output:
        temp(RESULTS / "chunks/{study}-{version}/{first}-{end}.parquet"),
    log:
        RESULTS / "logs/{study}-{version}-{first}-{end}.log",
    # A timed study claims every core here, and a whole node on a cluster.
    threads: lambda w: workflow.cores if w.study in TIMED and workflow.local_exec else 1
    resources:
        slurm_extra=slurm_extra,
        runtime=runtime,
    params:
        config=lambda w: PLAN.job_config(w.study),
        code=lambda w: simulation_digest(w.study),
    shell:
        "{JOB} simulate {output:q} {wildcards.study} {params.config:q} {params.code}"
        " {wildcards.first} {wildcards.end} > {log:q} 2>&1"


rule join:
    input:
        lambda w: inputs_of(PLAN.tables[w.study], PLAN.chunks(w.study)),
    output:
        RESULTS / "{study}.parquet",
    priority: 1
    localrule: True
    run:
        table = PLAN.tables[wildcards.study]
        join_tables(*table.files, PLAN.chunks(wildcards.study), table.stamp)


rule tables:
    input:
        [table.files for table in PLAN.tables.values()],
        rules.config.output,
    localrule: True
