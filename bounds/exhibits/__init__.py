"""Tables and charts that draw several checks together. The catalogue attaches them to claims."""
