"""A run's folder, its stored replicates, and the digests that say when they are still valid."""
