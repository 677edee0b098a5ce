"""kGAQ and kTS, the heuristics of Lo and Shih (2021)."""
