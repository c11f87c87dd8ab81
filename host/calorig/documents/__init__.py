"""Reports, certificates and other sheets, as PDF/A."""

import warnings

# pyHanko imports DSA, which no key here uses.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")
