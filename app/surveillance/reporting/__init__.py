"""The monthly report, and the download of orders and trades."""
