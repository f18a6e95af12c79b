"""The infarction cascade behind a sampler: scored on PTB, or run on a recording of your own."""
