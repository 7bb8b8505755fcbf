"""What all daemons share: streams, sockets, liveness and logging."""
