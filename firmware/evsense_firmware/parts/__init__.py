"""A node's parts as data: platforms, ADCs, radios, batteries and sampler power."""
