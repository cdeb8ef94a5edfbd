"""Dead letters: listing them, resending them and dismissing them."""
