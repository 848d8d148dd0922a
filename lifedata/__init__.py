"""Life-data (Weibull, reliability) analysis on the pandas DataFrame."""
