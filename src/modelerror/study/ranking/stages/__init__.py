"""These are the scripts of the rules in workflow/rules/ranking.smk. Start at `entry`."""
