"""One reader per file format, and `load`, which chooses among them."""

import os
from contextlib import suppress
from pathlib import Path

from bifurc.errors import BifurcError, located, quoted, unknown
from bifurc.files import PathLike
from bifurc.formats.text import read_text
from bifurc.formats.toml import read_toml
from bifurc.model.model import Model
from bifurc.tables import printable

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the bundled models inside the package; a checkout keeps its one copy beside it.
_BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "models"


def models() -> tuple[str, ...]:
    """The names of the bundled models."""
    return tuple(sorted(path.stem for path in _BUNDLED.glob("*.toml")))


def load(source: PathLike) -> Model:
    """A bundled model by its name, or the model in a file."""
    path = _find(source)
    with located(printable(str(source))):
        return read_toml(read_text(path), path.stem)


def _find(source: PathLike) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise BifurcError(f"expected a model's name or a file's path, but found {quoted(source)}.")
    if source in models():
        return _BUNDLED / f"{source}.toml"
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if source and os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return path
    nearby = []
    with suppress(OSError, ValueError):
        nearby = [str(file) for file in path.parent.iterdir() if file.suffix in (".toml", ".ode", ".xml", ".sbml")]
    fix = f"There is no such file. Give a file's path, or one of {', '.join(models())}."
    raise unknown("model", str(source), [*models(), *sorted(nearby)], fix)
