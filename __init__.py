"""Proofs, heuristics and benchmarks for tolling at most k links of a road network."""
