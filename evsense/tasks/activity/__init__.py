"""Activity recognition behind a sampler: scored on HAPT, or run on a recording of your own."""
