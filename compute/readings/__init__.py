"""Arithmetic on readings and tables: gaps, peaks, and values between rows."""
