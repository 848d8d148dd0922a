"""A module for each question: records in, tidy frame out."""
