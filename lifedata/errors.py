"""The errors and the warnings that lifedata raises."""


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


class AssumptionWarning(UserWarning):
    """The result rests on a default that the records seem to contradict. The message says how to settle it.

    >>> import warnings, pandas as pd, lifedata
    >>> df = pd.DataFrame({"hours": [410, 700, 980, 1500], "failed": [1, 1, 1, 0], "Kpl": [1, 2, 1, 40]})
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = df.life.fit()
    ...     _ = df.life.fit(count="Kpl")
    >>> [warning.category.__name__ for warning in caught]
    ['AssumptionWarning']
    """
