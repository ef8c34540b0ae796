# After kill -9, the same command carries on. deepo/workflow/lock.py holds a lock of its own.
rerun-incomplete: true
nolock: true
# Each result has a record of what made it, so Snakemake's own records are not consulted.
rerun-triggers: [mtime]
logger: [deepo]
force-use-threads: true
show-failed-logs: true
quiet: [host, reason]
