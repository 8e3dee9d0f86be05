"""The pages, grouped by the user's stage."""

from urllib.parse import urlsplit

import streamlit as st
from streamlit.navigation.page import StreamlitPage
from streamlit.runtime.scriptrunner import get_script_run_ctx

from lasdesign_core.basics.installation import SITE
from lasdesign_ui.shell.keeper import ask_browser

STAGES = {
    "Design": {
        "plan": "Plan",
        "model": "Model and doses",
        "compare": "Compare",
        "trade_offs": "Trade-offs",
    },
    "Check": {"simulation": "Simulation", "robustness": "Robustness", "method": "Method"},
    "Run": {"interim": "Interim"},
    "Report": {"report": "Report"},
}
TITLES = {name: title for pages in STAGES.values() for name, title in pages.items()}
_ROUTED = "routed"


def _declare() -> StreamlitPage:
    st.session_state[_ROUTED] = True
    plan = st.Page(SITE / "pages/plan.py", title=TITLES["plan"], url_path="home", default=True)
    stages = {
        stage: [
            plan if name == "plan" else st.Page(SITE / f"pages/{name}.py", title=title)
            for name, title in pages.items()
        ]
        for stage, pages in STAGES.items()
    }
    # The default page lives at the root; this gives it an address like the others'.
    alias = st.Page(
        lambda: st.switch_page(plan, query_params=st.query_params.to_dict()),
        url_path="plan",
        visibility="hidden",
    )
    stages["Design"].append(alias)
    return st.navigation(stages, position="top")


def navigate() -> None:
    page = _declare()
    ask_browser(urlsplit(page_address()).path.rpartition("/")[0])
    # The menus show only their stages, so the bar names the page.
    st.html(
        f'<style>[data-testid="stToolbarActions"]::before {{ content: "{page.title}"; }}</style>'
    )
    page.run()


def ensure_routed() -> None:
    """Until its first `st.navigation`, a server runs a deep link's script without app.py."""
    if _ROUTED not in st.session_state:
        _declare()
        st.rerun()


def page_address() -> str:
    """`st.context.url` would cut a page's name off a base path such as /trial-plan."""
    context = get_script_run_ctx()
    assert context is not None
    pages, shown = context.pages_manager, context.context_info.url if context.context_info else ""
    root, _, last = shown.rstrip("/").rpartition("/")
    base = "/" + st.get_option("server.baseUrlPath").strip("/")
    paths = {page.get("url_pathname") for page in pages.get_pages().values()}
    if last not in paths or urlsplit(shown).path.rstrip("/") == base:
        root = shown.rstrip("/")
    current = pages.get_pages().get(pages.current_page_script_hash)
    return f"{root}/{current.get('url_pathname', '') if current else ''}"
