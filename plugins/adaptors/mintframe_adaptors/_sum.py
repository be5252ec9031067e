"""A sum of integrands. The core does the work, for any integrand that has ``summed_parts``."""

from collections.abc import Mapping
from typing import Any

import attrs


@attrs.frozen(eq=False)
class Sum:
    """A sum of named integrands, each with its own axes, folds and channels."""

    parts: Mapping[str, Any]

    @property
    def summed_parts(self) -> Mapping[str, Any]:
        return self.parts
