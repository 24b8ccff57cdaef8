"""The system's Chromium, driven by Playwright."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, sync_playwright

HOW_TO_GET_CHROMIUM = (
    "Chromium was not found. Install it (on Debian: apt-get install chromium), "
    "or set CHROMIUM to the path of Chromium or Chrome."
)
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_UNWANTED_FEATURES = [
    # Each window would load the pages of its address bar, which costs more than most tests.
    "InitialWebUI,PreloadTopChromeWebUI",
    "WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,WebUIOmniboxPopup",
    # Renderers and frames are reused, not made anew for each page.
    "RenderDocument,SpareRendererForSitePerProcess",
    # This list replaces Playwright's. These of its entries keep Chromium quiet and predictable.
    "AimEnabled,DestroyProfileOnBrowserClose,HttpsFirstBalancedModeAutoEnable,HttpsUpgrades",
    "LensOverlay,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding",
    "AvoidUnnecessaryBeforeUnloadCheckSync,PreconnectToSearch",
]


def find_chromium(*, headless_shell: bool = False) -> str | None:
    """With `headless_shell`, it prefers the faster build that has no browser's interface."""
    usual = ("chromium-headless-shell", *_NAMES) if headless_shell else _NAMES
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else usual
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def open_chromium(path: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        options = ["--disable-gpu", "--disable-quic", "--disable-sync", "--in-process-gpu"]
        options.append(f"--disable-features={','.join(_UNWANTED_FEATURES)}")
        with playwright.chromium.launch(executable_path=path, args=options) as browser:
            yield browser
