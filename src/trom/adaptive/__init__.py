"""Builds that choose their own samples, and builds from runs that exist already."""
