"""`scipy.special`, loaded on first use: it takes half as long to import as pandas does."""

from typing import Any


class _Special:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        import scipy.special

        vars(self)[name] = getattr(scipy.special, name)
        return vars(self)[name]


special = _Special()
