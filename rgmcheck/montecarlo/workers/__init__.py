"""Where replicates are computed: one process, several, or a cluster."""
