"""Everything that is written for QGIS: styles, the project of a study, and the plugin as files."""
