"""How commands show what they have found."""
