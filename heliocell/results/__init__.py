"""What a run leaves behind: its summary, its trace and its recording."""
