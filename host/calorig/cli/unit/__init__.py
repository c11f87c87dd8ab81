"""calorig unit: its verbs, in the order of the help."""

from calorig.cli.common import group
from calorig.cli.unit import accept, calibrate, changing, history, inspecting, onsite, setup

app = group("Find, inspect and set up verification units.")
app.command("list")(inspecting.list_units)
app.command()(inspecting.show)
app.command("set")(changing.set_unit)
app.command("site")(onsite.store_profile)
app.command("card")(onsite.show_card)
app.command("log")(onsite.fetch_log)
app.command()(inspecting.select)
app.command()(accept.accept)
app.command()(setup.setup)
app.command()(calibrate.calibrate)
app.command()(history.history)
app.command()(history.strike)
