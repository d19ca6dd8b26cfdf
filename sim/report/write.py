"""Writes a folder's report into it."""

from pathlib import Path

from sim.campaign.folder import is_campaign, open_campaign
from sim.outputs import whole_file
from sim.report.campaignpage import campaign_page
from sim.report.page import render
from sim.report.runpage import run_page
from sim.runfolder import open_run


def write_report(folder: Path) -> Path:
    """Replaces any earlier report, which holds nothing that the folder does not. Raises InputError or RunError."""
    page = campaign_page(open_campaign(folder)) if is_campaign(folder) else run_page(open_run(folder))
    text, path = render(page), folder / "report.html"
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")
    return path
