"""The compiled modules. They trust their arguments, so call them through ."""
