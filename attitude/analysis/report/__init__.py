"""The HTML report. Its figures are Plotly's plain dictionaries, which plotly.js draws."""
