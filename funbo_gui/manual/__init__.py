"""The manual that F1 opens. It shows the same pages as the site, without a web browser."""
