"""An error as the page says it."""

from calorig.documents import refusals
from calorig.support.errors import CalorigError


def in_page_words(error: CalorigError) -> str:
    """With the page's next step in place of the command's, where the catalogue has one."""
    return refusals.in_words(error, "page")
