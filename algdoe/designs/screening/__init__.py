"""Conference matrices and definitive screening designs."""
