"""Many runs on many instances: workers, the store, statistics, and the experiment of the paper."""
