"""Catalogues of certified designs."""
