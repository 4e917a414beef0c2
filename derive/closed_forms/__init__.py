"""Closed forms of integrals, and the shortest way to write a formula. No law is known here."""
