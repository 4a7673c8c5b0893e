"""Finding a Chromium. As a script, its exit status says whether there is one."""

import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright


def find_chromium(playwright):
    named = [os.environ.get("WHICHW_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    candidates = [*map(shutil.which, named), playwright.chromium.executable_path]
    return next((path for path in candidates if path and Path(path).exists()), None)


if __name__ == "__main__":
    with sync_playwright() as driver:
        found = find_chromium(driver)
    sys.exit(0 if found else 1)
