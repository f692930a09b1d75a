"""Running a study on cores or on a cluster, and resuming it."""
