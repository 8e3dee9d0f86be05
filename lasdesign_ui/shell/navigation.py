"""The pages, in the order of the top bar."""

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from lasdesign_core.basics.installation import SITE

TITLES = {
    "plan": "Plan",
    "model": "Model and doses",
    "compare": "Compare",
    "trade_offs": "Trade-offs",
    "robustness": "Robustness",
    "simulation": "Simulation",
    "interim": "Interim",
    "report": "Report",
    "method": "Method",
}
_ROUTED = "routed"


def _declare() -> StreamlitPage:
    st.session_state[_ROUTED] = True
    plan = st.Page(SITE / "pages/plan.py", title=TITLES["plan"], url_path="home", default=True)
    others = [
        st.Page(SITE / f"pages/{name}.py", title=title)
        for name, title in TITLES.items()
        if name != "plan"
    ]
    # The default page lives at the root; this gives it an address like the others'.
    alias = st.Page(
        lambda: st.switch_page(plan, query_params=st.query_params.to_dict()),
        url_path="plan",
        visibility="hidden",
    )
    return st.navigation([plan, *others, alias], position="top")


def navigate() -> None:
    _declare().run()


def ensure_routed() -> None:
    """Until its first `st.navigation`, a server runs a deep link's script without app.py."""
    if _ROUTED not in st.session_state:
        _declare()
        st.rerun()
