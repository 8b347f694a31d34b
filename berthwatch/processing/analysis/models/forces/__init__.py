"""The modelled forces. To add one, subclass `Force` in a module here and list it in `FORCES`."""

from berthwatch.processing.analysis.models.forces.base import Force
from berthwatch.processing.analysis.models.forces.drag import Drag
from berthwatch.processing.analysis.models.forces.fenders import FenderReaction
from berthwatch.processing.analysis.models.forces.swell import Swell

FORCES: tuple[type[Force], ...] = (FenderReaction, Drag, Swell)
