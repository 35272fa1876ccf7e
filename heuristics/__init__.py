"""The paper's local search, `swap-search` and the baselines. `experiments.solve` runs them by name."""

__all__: list[str] = []
