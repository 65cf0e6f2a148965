"""The workflow's stages share these settings, and the experiment that they describe.

Start at `experiment.open_experiment`. `script.run` is how a stage becomes a rule's script.
"""
