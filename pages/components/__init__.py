"""What pages share: widgets, charts, forms, the editor and the recorder."""
