import streamlit as st

from lasdesign_ui.panels.method import (
    approximate_panel,
    auxiliary_panel,
    listing_panel,
    proofs_panel,
    verification_panel,
)
from lasdesign_ui.shell.frame import page

with page("method", whole_sequence=True) as designs:
    st.subheader("The approximate design", anchor=False)
    approximate_panel(designs)
    st.subheader("The auxiliary problem", anchor=False)
    st.markdown(
        "Theorem 1 of Filová, Somogyi and Harman (arXiv 2507.04713) splits each dose's information "
        "matrix into rank-one factors, and adds a 0/1 point that says whether the dose is used. "
        "That gives a single-response design problem with linear constraints and the same optimum, "
        "which SCIP solves by branch and bound."
    )
    auxiliary_panel(designs)
    st.subheader("The proofs", anchor=False)
    proofs_panel(designs)
    st.caption(
        "The value is recomputed from the allocation, and the constraints are checked without the "
        "solver. No design exceeds the bound. Optimal means that the gap, bound / value − 1, is "
        "at most 1e-6."
    )
    st.subheader("A second opinion", anchor=False)
    listing_panel(designs)
    st.markdown(
        "The plan comes from an outer approximation by tangent planes. Another engine states the "
        "same problem as a mixed-integer cone program, and is slower."
    )
    verification_panel(designs)
