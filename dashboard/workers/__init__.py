"""A shared server's long jobs: their queue, the processes that run them, and shared results."""
