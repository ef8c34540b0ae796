"""The asv suite. Each `setup` calls the code once, so that compiling is never timed."""
