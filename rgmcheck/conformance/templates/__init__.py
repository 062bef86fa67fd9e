"""The templates of the report on a solver."""
