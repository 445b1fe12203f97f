"""Why a county's k is what it is: a few lines for the terminal, and a page with every school."""

from saac_assets.project import Project
from saac_assets.reports.explanation.case import load_case
from saac_assets.reports.explanation.page import render_page


def explanation_page(project: Project, county: str, month: str, ui_port: int = 3000) -> str:
    """Self-contained HTML with inline styles and no script. Raises `SaacError` for an unknown
    county or month."""
    return render_page(load_case(project, county, month), ui_port)
