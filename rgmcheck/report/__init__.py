"""HTML, Markdown and LaTeX reports. They present stored results and compute no statistic."""
