"""Competing failure modes whose failures carry labels."""
