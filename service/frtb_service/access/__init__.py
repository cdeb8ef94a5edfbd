"""Who may connect, who each caller is, and what it may do and see."""
