"""These are tools for compiled code, and random numbers. No method is defined here.

Start at `jit.kernel`. `noise.Noise` is what a treatment draws from.
"""
