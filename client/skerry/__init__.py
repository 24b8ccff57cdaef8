"""Skerry's Python API and command line."""
