"""Multi-angle Earth observation after Nag (2015): a formation that samples one spot from several directions."""
