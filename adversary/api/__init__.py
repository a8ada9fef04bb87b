"""The public functions, one a file. The command line calls these and nothing else."""
