"""Breath rate behind a sampler: scored on BIDMC, or run on a recording of your own."""
