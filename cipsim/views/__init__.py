"""Results as people see them: terminal text, figures, the report and the dashboard."""
