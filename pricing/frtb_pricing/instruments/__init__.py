"""The instruments. A module here is found by its `KINDS`, and is listed nowhere else."""
