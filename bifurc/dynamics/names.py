"""What a state that moves is called."""

from bifurc.dynamics.system import System
from bifurc.structure.faces import Support


def motion_name(system: System, support: Support, multiple: int = 0, what: str = "cycle") -> str:
    """It is named after its face, as an equilibrium is, and after the `multiple` of its basic period.

    A cycle that repeats with the seasons is that equilibrium.
    """
    if system.clock and multiple == 1:
        return system.name(support)
    face = "" if len(support) == system.size else f"{system.name(support)} "
    return f"period-{multiple} " * (multiple > 1) + face + what
