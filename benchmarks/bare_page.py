"""The least that Streamlit takes to redraw a chart: the yardstick of benchmarks/browser.py."""

import plotly.graph_objects as go
import streamlit as st

height = st.container(key="card-1").slider("Height", 0, 1000, 500)
st.container(key="status").write("Proven optimal")
bars = go.Bar(x=[1, 2, 3], y=[height, 400, 600], text=[height, 400, 600])
st.plotly_chart(go.Figure(bars), key="chart-final")
