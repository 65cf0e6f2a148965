"""`python -m snakemake`, a second faster: its start makes many objects, and no garbage."""

import gc
import runpy

if __name__ == "__main__":
    gc.set_threshold(200_000)
    try:
        runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    finally:
        gc.freeze()  # spares the interpreter a last, slow collection
