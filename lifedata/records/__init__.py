"""Frames in, checked arrays sorted by group out."""
