"""Files and flags in, text and files out."""
