"""The live engine, the gRPC server, reconciliation and the command line."""

import os

# Our matrices are small. On a busy machine, waiting for BLAS's threads costs more than they save.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Our large arrays are brief or mostly empty, so clearing huge pages for them is time lost.
os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
# Polars's allocator keeps freed memory by arena. With fewer, one thread reuses another's.
os.environ.setdefault("_RJEM_MALLOC_CONF", f"narenas:{(os.cpu_count() or 1) // 4 + 1}")
# We use no plugin, and the search for them reads every installed package's metadata.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
