"""What QGIS reads besides the data: styles, editing forms and the project."""
