"""One reader per file format, and `load`, which chooses among them."""

from pathlib import Path

from bifurc.errors import located, unknown
from bifurc.files import PathLike
from bifurc.formats.text import read_text
from bifurc.formats.toml import read_toml
from bifurc.model.model import Model

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the bundled models inside the package; a checkout keeps its one copy beside it.
_BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "models"


def models() -> tuple[str, ...]:
    """The names of the bundled models."""
    return tuple(sorted(path.stem for path in _BUNDLED.glob("*.toml")))


def load(source: PathLike) -> Model:
    """A bundled model by its name, or the model in a file."""
    path = _BUNDLED / f"{source}.toml" if source in models() else Path(source)
    if not path.exists():
        raise unknown("model", str(source), models(), f"Give a file's path, or one of {', '.join(models())}.")
    with located(str(source)):
        return read_toml(read_text(path), path.stem)
