# After kill -9, the same command carries on. workflows/rules/setup.smk holds a lock of its own.
rerun-incomplete: true
nolock: true
quiet: [host, reason]
