"""Nevada charts: a row for each shipment, and a column for each period of returns."""

from lifedata.records.nevada.records import from_nevada

__all__ = ["from_nevada"]
