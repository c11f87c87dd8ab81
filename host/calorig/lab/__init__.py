"""A laboratory's calculations, for any quantity. What is named here is public.

Each returns a Study, whose attributes are the keys of its JSON.
"""

from calorig.lab.budgets import budget
from calorig.lab.charts import chart
from calorig.lab.comparisons import compare
from calorig.lab.fits import fit
from calorig.lab.study import Study, examples

__all__ = ["Study", "budget", "chart", "compare", "examples", "fit"]
