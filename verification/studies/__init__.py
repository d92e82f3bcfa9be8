"""The studies that verify.py runs."""
