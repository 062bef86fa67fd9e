"""Certificates for anyone's answer: its suboptimality, a diagnosis, and an exact proof.

`checker` is the part that a third party has to trust, and imports nothing of this project.
"""

from ..lazy import submodules

__getattr__ = submodules(__name__)
