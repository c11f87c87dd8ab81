"""Reports, certificates and other sheets, as PDF/A."""
