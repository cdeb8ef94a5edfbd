"""The live engine, the gRPC server, reconciliation and the command line."""
