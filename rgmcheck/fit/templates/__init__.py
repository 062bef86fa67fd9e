"""The template of a fit's page."""
