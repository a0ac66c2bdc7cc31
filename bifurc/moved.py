"""A pickle names each class by its module. This lets those that an earlier release wrote find where that is now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# For each module of the past, the present homes of its classes. A folder that is gone has none.
HOMES = {
    "analysis.branches": ["analysis.diagram.parts"],
    "analysis.cycles": [],
    "analysis.cycles.coordinates": ["search.cycles.coordinates"],
    "analysis.cycles.family": ["analysis.diagram.orbits"],
    "analysis.cycles.mesh": ["search.cycles.mesh"],
    "analysis.diagram": ["analysis.diagram.result"],
    "analysis.equilibria": ["analysis.equilibria.result"],
    "analysis.maps": [],
    "analysis.maps.curves": ["analysis.map.result"],
    "analysis.maps.regime_map": ["analysis.map.result"],
    "analysis.maps.slices": ["analysis.map.slices"],
    "analysis.regimes": ["analysis.diagram.parts"],
    "analysis.runs": ["analysis.simulate.result"],
    "analysis.screening": [],
    "analysis.screening.summary": ["analysis.screen.result"],
    "analysis.sensitivity": ["analysis.diagram.result", "analysis.diagram.sensitivity"],
    "analysis.thresholds": ["analysis.diagram.parts"],
    "claims.verify": ["claims.result"],
}


class Forwarder:
    """Finds and loads such a module: as it is today or else empty, and able to fetch its former classes."""

    def __init__(self, homes: list[str], loader: Any) -> None:
        self.homes, self.loader = homes, loader

    @classmethod
    def find_spec(cls, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        if not name.startswith("bifurc.") or (homes := HOMES.get(name.removeprefix("bifurc."))) is None:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
        spec.loader = cls(homes, spec.loader)  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = self.fetch
        if self.loader:
            self.loader.exec_module(module)

    def fetch(self, name: str) -> Any:
        for home in self.homes if name[0].isupper() else ():
            if found := getattr(import_module(f"bifurc.{home}"), name, None):
                return found
        raise AttributeError(name)


def forward_old_modules() -> None:
    sys.meta_path.insert(0, Forwarder)
