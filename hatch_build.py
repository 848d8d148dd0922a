"""Build hook: a wheel carries datasets/ inside the package."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BundleDatasets(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # An editable install reads the checkout: a lifedata/ folder in site-packages would hide it.
        if version != "editable":
            build_data["force_include"]["datasets"] = "lifedata/_datasets"
