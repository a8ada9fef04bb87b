"""Looks inside a scheduler, to know it by its code, parameters and state. Nothing here knows of jobs or servers."""
