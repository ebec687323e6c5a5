"""The benchmarks, which perf/run starts."""
