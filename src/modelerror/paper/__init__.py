"""What serves only Mitchell and Carrassi's paper: its experiments, figures and claims."""
