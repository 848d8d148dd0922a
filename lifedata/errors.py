"""The errors and the warning that lifedata raises."""


class DataError(ValueError):
    """The records cannot be read as they stand. The message names the cause and the remedy.

    >>> import pandas as pd, lifedata
    >>> try:
    ...     pd.DataFrame({"hours": [-1, 2, 3]}).life.fit_weibull()
    ... except lifedata.DataError:
    ...     print("refused")
    refused
    """


class FitError(ValueError):
    """The records are valid but give no estimate. `status` is the word a grouped result would show.

    >>> import pandas as pd, lifedata
    >>> try:
    ...     pd.DataFrame({"hours": [10, 10, 10]}).life.fit_weibull()
    ... except lifedata.FitError as error:
    ...     print(error.status)
    no_maximum
    """

    def __init__(self, message: str, status: str = "not_converged") -> None:
        super().__init__(message)
        self.status = status


class FitWarning(UserWarning):
    """Some groups of a `by=` call have no estimate; their rows hold NaN, a status and a note.

    >>> import warnings, lifedata
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", lifedata.FitWarning)  # a pipeline that reads `status` itself
    """
