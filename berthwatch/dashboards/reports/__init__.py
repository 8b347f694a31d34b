"""Reports. Each is built once as a document, which is then set as a page or as a PDF."""
