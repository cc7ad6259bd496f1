"""VNFIN LEAD, after HOSE Decision 802/QD-SGDHCM (2022). Sections cited are its own."""
