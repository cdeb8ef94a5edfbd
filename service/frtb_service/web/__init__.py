"""The dashboard: a page, and a process that passes its requests to the gRPC service."""
