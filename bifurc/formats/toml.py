"""The package's own model format."""

import tomllib

from bifurc.model.model import Model


def read_toml(text: str, name: str) -> Model:
    return Model(**{"name": name, **tomllib.loads(text)})
