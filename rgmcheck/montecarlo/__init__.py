"""Planning a study, running its replicates in parallel, and storing them."""
