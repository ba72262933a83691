"""Figures, the HTML report and the workbook."""
