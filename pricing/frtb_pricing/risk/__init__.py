"""The market as instruments see it: one module for each risk class, with its shocks."""
