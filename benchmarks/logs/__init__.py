"""Call logs: reading large ones, and the demand that is learned from them."""
