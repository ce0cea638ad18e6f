"""Requests from the sockets to their handlers, and the replies back."""
