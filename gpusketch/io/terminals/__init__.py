"""Terminals and pairs, from every form in which users give them."""
