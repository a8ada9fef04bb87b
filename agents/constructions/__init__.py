"""Scripted adversaries. Unlike the searches, each is a known input or strategy."""
