"""Instances and solutions to and from files, tables and graphs."""
