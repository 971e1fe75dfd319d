"""Historian exports, read as plants write them."""
