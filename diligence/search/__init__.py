"""Searching a whole book for hidden connections, with no Django."""
