"""The mathematics of Balmand and Dalalyan's paper (arXiv:1512.04734), one statement to a file.

Each statement is encoded as printed. A repair is a claim of its own, `ID.corrected`.
"""
