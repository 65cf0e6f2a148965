"""Learn a closure from observations alone, by Gauss-Newton steps on the innovations."""
