"""The cities, instances and public data that benchmarks and tests share."""
