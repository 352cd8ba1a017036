"""`moveup plan`: make plans for a region, list them, and put one in force."""

import typer

from moveup.cli.plan import forecast, posts, saved, staffing

app = typer.Typer(name="plan", help="Make plans for a region, list them, and put one in force.", no_args_is_help=True)
for command in (
    staffing.fleet,
    staffing.shifts,
    posts.table,
    posts.periods,
    posts.cover,
    posts.hindsight,
    forecast.forecast,
):
    app.command()(command)
app.command("list")(saved.list_saved)
app.command()(saved.activate)
