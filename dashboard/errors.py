"""What the user is told when something fails."""

import logging

import whichw as ww

from .jobs import Job


def _describe(error: BaseException) -> str:
    if isinstance(error, ww.InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The server has too little memory for this. Choose a W with fewer links."
    return f"whichw failed on this ({type(error).__name__}). The server's log has the details."


def message_of(error: BaseException) -> str:
    """Describe an error for the user, and log it unless it is the user's own mistake."""
    if not isinstance(error, ww.InputError):
        logging.getLogger("whichw").error("A request failed", exc_info=error)
    return _describe(error)


def problem_of(job: Job) -> str:
    """Describe a job's error for the user, if it has one. The job has logged it already."""
    return _describe(job.error) if job.error else ""
