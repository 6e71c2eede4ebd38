"""Where runs take place: worker processes, a cluster, or the caller's own process."""
