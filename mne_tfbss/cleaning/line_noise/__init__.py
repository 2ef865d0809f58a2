"""Subtract line noise, with its harmonics and aliases."""
