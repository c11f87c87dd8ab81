"""calorig demo."""

import tempfile
from pathlib import Path
from typing import Annotated

from calorig.cli.common import Json, option, tell
from calorig.cli.verify import finish, run_and_show


def demo(
    output: Annotated[
        Path | None,
        option("FILE.pdf", "Write the report to this file. [default: in calorig's folder]", "--output", "-o"),
    ] = None,
    json: Json = False,
) -> None:
    """Verify a simulated MULTICAL 803, with no hardware, and write its test report."""
    from calorig.documents.document import Particulars
    from calorig.documents.issuing import Issuer
    from calorig.documents.laboratory import Laboratory
    from calorig.documents.output import make_folder, require_free, write
    from calorig.support import home

    if output is None:
        make_folder(home.folder())
        output = home.folder() / "demo-report.pdf"
    require_free(output)
    with tempfile.TemporaryDirectory() as folder:  # the user's own archive is for real meters
        run = run_and_show(
            json,
            unit="sim",
            yes=True,
            operator="Demo",
            comment="The real firmware on simulated chips and a virtual clock.",
            archive=Path(folder) / "demo.sqlite",
        )
    issuer = Issuer(Laboratory(name="Example Laboratory"), Particulars(customer="Example Customer"))
    write(output, issuer.report(run).pdf)
    (tell if json else print)(f"\nThe test report is {output}")
    finish(run)
