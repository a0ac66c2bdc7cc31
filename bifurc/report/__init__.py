"""Results as tables, JSON, CSV and Markdown. Each module has those of one public function."""
