"""What makes a sampler hold up on a body: a filter for mains hum, and a threshold tracker."""
