"""One life within a fitted law: a regression at given conditions, one failure mode, or a system's part."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.jet import Jet

if TYPE_CHECKING:
    from lifedata.inference.laws.base import Coefficients, Law


@dataclass(frozen=True)
class View:
    """Turns the coefficients of `whole` into those of `law`, with their derivatives in the whole theta."""

    whole: "Law"
    law: "Law"
    spans: tuple[slice, ...] = ()  # that pick the coefficients of a part, from the outermost inwards
    covariates: Floats | None = None  # (columns, conditions), as `RegressionLaw` takes them

    @staticmethod
    def of(law: "Law") -> "View":
        return View(law, law)

    def at_conditions(self, covariates: Floats | None) -> "View":
        return self if covariates is None else replace(self, covariates=covariates)

    def within(self, outer: "View") -> "View":
        """This view, where its whole is itself a part of a larger law."""
        return replace(self, whole=outer.whole, spans=outer.spans + self.spans)

    def coefficients(self, coefs: "Coefficients", conditions: Ints | slice = slice(None)) -> "Coefficients":
        """Each task has its own column of `covariates`, unless there is just one."""
        for span in self.spans:
            coefs = coefs[span]
        if self.covariates is None:
            return coefs
        *columns, offset = (
            self.covariates if self.covariates.shape[1] == 1 else self.covariates[:, conditions]
        )
        shift, log_slope, slope, anchor, *effects = coefs
        moved = sum((effect * column for effect, column in zip(effects, columns, strict=True)), shift)
        return [moved, log_slope, slope, Jet(anchor.value + offset)]

    def values(self, theta: Floats, conditions: Ints | slice = slice(None)) -> "Coefficients":
        """Without derivatives."""
        return self.coefficients(self.whole.coefficients(theta, derivatives=False), conditions)
