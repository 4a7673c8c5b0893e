"""Opening the dashboard."""

import gc
import os
from typing import Annotated, Any

import typer

from ..server.config import ServerConfig
from .analysis import regions_from, study_from
from .first_start import compile_libraries_beside
from .flags import LOADING, Data, Scheduler, with_flags


@with_flags(*LOADING)
def serve(
    data: Data = "columbus",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to serve on.")] = 5006,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in a browser.")] = True,
    host: Annotated[
        str, typer.Option(help="The address to listen on. 0.0.0.0 serves other machines too.")
    ] = "127.0.0.1",
    password: Annotated[
        str | None, typer.Option(envvar="WHICHW_PASSWORD", help="One password for all users.")
    ] = None,
    oauth: Annotated[
        str | None, typer.Option(help="One of Panel's OAuth providers, such as github.")
    ] = None,
    public: Annotated[
        bool, typer.Option("--public", help="Let in anyone who can reach the server.")
    ] = False,
    origin: Annotated[
        list[str] | None,
        typer.Option(help="The site as users see it, such as https://stats.example.org."),
    ] = None,
    prefix: Annotated[str, typer.Option(help="The path to serve under, behind a proxy.")] = "",
    free_after: Annotated[
        float | None,
        typer.Option(min=0, help="Minutes until an absent user's work is freed; 30 if shared."),
    ] = None,
    autosave: Annotated[
        bool, typer.Option(envvar="WHICHW_AUTOSAVE", help="Save work as it goes, to be resumed.")
    ] = True,
    autosave_dir: Annotated[
        str | None,
        typer.Option(
            metavar="DIR",
            envvar="WHICHW_AUTOSAVE_DIR",
            help="Where to. By default your own data folder; a shared server saves only with this.",
        ),
    ] = None,
    lessons: Annotated[
        str | None, typer.Option(metavar="DIR", help="A folder of your own lessons.")
    ] = None,
    scheduler: Scheduler = None,
    **flags: Any,
) -> None:
    """Serve the dashboard, by default to this machine alone. This is the default command."""
    config = ServerConfig(
        host=host,
        port=port,
        prefix=f"/{prefix.strip('/')}".rstrip("/"),
        origins=tuple(each.lower().rstrip("/") for each in origin or ()),
        password=password,
        oauth=oauth,
        is_public=public,
        free_after=free_after,
        autosave=autosave,
        autosave_dir=autosave_dir,
    )
    # The server holds BLAS to one thread. Apple's Accelerate can be told so only before it loads.
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    # Arrow's own allocator keeps what it frees. This must be said before Arrow is imported.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    compile_libraries_beside()
    gc.disable()  # imports make a million objects and no garbage
    try:
        start = study_from(data, flags) or regions_from(data, flags)

        from ..server.cluster import use_scheduler
        from ..server.serve import run_server
    finally:
        gc.freeze()  # or the first collection would go through them all
        gc.enable()

    if lessons:
        from ..pages.learn.lessons import add_lessons

        add_lessons(lessons)
    if scheduler:
        use_scheduler(scheduler)
    run_server(start, config, browser)
