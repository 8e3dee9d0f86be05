"""What the pages share. Workers import `tasks`, so nothing here may load Streamlit."""
