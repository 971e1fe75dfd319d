"""Thin commands. Each imports its heavy libraries when it runs, so --help is instant."""
