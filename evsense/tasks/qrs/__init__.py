"""Heartbeat detection behind a sampler, scored against reference beats."""
