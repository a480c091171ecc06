"""The compiled modules. They trust their arguments, so only checked input may reach them."""
