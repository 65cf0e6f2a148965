"""Plan the rules in workflow/rules/paper_*.smk. Start at `experiments`."""
