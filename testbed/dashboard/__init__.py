"""The web dashboard: a client of the gRPC services, and a page that needs no internet."""
