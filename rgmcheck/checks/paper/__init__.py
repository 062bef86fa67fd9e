"""The paper's sample and solver. The rest of the engine knows them only as one `Design`."""

from .design import PaperDesign
from .setting import Setting
from .trial import Trial

__all__ = ["PaperDesign", "Setting", "Trial"]
