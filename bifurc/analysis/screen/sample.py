"""`Sample`: parameter sets spread evenly over a box, by a scrambled Sobol sequence."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from bifurc.arrays import Matrix
from bifurc.model.model import Span

# Sets are drawn this many at a time, so that memory does not grow with their number.
BLOCK = 4096


@dataclass(frozen=True)
class Sample:
    """A larger sample with the same seed starts with the same sets. A range in `log` has ends of one sign."""

    spans: Mapping[str, Span]
    log: Collection[str]
    count: int
    seed: int = 0

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.spans)

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[dict[str, float]]:
        return (dict(zip(self.spans, values, strict=True)) for block in self.blocks() for values in block.tolist())

    def blocks(self) -> Iterator[Matrix]:
        return map(self.scaled, self.fractions())

    def fractions(self) -> Iterator[Matrix]:
        """Blocks of points in the unit cube."""
        from scipy.stats import qmc

        sequence = qmc.Sobol(len(self.spans), rng=self.seed)
        for start in range(0, self.count, BLOCK):
            with warnings.catch_warnings():
                # A power of two is the most even, but any count is a valid sample.
                warnings.filterwarnings("ignore", "The balance properties")
                block = sequence.random(min(BLOCK, self.count - start))
            yield block

    def scaled(self, fractions: Matrix) -> Matrix:
        """The parameter values at points of the unit cube."""
        columns = [
            low * (high / low) ** fraction if name in self.log else low + (high - low) * fraction
            for (name, (low, high)), fraction in zip(self.spans.items(), fractions.T, strict=True)
        ]
        return np.column_stack(columns)
