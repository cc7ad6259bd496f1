"""The government bond indices of HNX Decision 731/QD-SGDHN (2014) and its Appendix 1."""
