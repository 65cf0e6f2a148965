"""These are the scripts of the rules in workflow/rules/paper_*.smk, each named after its rule."""
