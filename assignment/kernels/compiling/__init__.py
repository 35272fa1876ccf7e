"""How kernels are compiled and cached. Start with jit.py."""
