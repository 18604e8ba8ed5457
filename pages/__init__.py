"""The Streamlit pages, their widgets and charts, and the annotation editor."""
