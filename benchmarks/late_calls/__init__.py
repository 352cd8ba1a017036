"""Late calls under the default policy and its baselines, and the fitting of their parameters."""
