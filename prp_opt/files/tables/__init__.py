"""Spreadsheets and DataFrames: their cells and headings, and the tables made of them."""
