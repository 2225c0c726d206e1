"""Adapters that run other contraction-order tools for the benchmark."""
