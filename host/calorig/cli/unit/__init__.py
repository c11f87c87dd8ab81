"""calorig unit: its verbs, in the order of the help."""

from calorig.cli.common import group
from calorig.cli.unit import accept, calibrate, changing, history, inspecting, onsite, setup

app = group("Accept, set up, calibrate and inspect a unit, and use it on site.")

_LOOK = "Look at a unit"
_NEW = "Bring a new board into use"
_KEEP = "Keep its calibration"
_SITE = "Test on site, with no PC"

app.command("list", rich_help_panel=_LOOK)(inspecting.list_units)
app.command(rich_help_panel=_LOOK)(inspecting.show)
app.command(rich_help_panel=_LOOK)(inspecting.select)

app.command(rich_help_panel=_NEW)(accept.accept)
app.command(rich_help_panel=_NEW)(setup.setup)

app.command(rich_help_panel=_KEEP)(calibrate.calibrate)
app.command("set", rich_help_panel=_KEEP)(changing.set_unit)
app.command(rich_help_panel=_KEEP)(history.history)
app.command(rich_help_panel=_KEEP)(history.strike)

app.command("site", rich_help_panel=_SITE)(onsite.store_profile)
app.command("card", rich_help_panel=_SITE)(onsite.show_card)
app.command("log", rich_help_panel=_SITE)(onsite.fetch_log)
