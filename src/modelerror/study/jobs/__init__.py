"""What the workflow's stages share: their settings, and the experiment that those describe.

Start at `experiment.open_experiment`. `script.run` is how a stage becomes a rule's script.
"""
