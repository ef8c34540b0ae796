"""What the Snakefile runs: the plan of all files, their stamps, the jobs and the progress."""
