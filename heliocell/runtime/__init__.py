"""What makes a process a daemon: its life cycle, services, live changes, logs and metrics."""
