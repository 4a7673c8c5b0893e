"""What the user is told when something fails."""

import logging

import whichw as ww

from .jobs import Job


def _worded(error: BaseException) -> str:
    if isinstance(error, ww.InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The server has too little memory for this. Choose a W with fewer links."
    return f"whichw failed on this ({type(error).__name__}). The server's log has the details."


def message_of(error: BaseException) -> str:
    if not isinstance(error, ww.InputError):
        logging.getLogger("whichw").error("A request failed", exc_info=error)
    return _worded(error)


def problem_of(job: Job) -> str:
    """Empty unless the job failed. It has written its own line in the log."""
    return _worded(job.error) if job.error else ""
