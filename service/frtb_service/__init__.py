"""The live engine, the gRPC server, reconciliation and the command line."""

import os

# Our matrices are small. On a busy machine, waiting for BLAS's threads costs more than they save.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# We use no plugin, and the search for them reads every installed package's metadata.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
