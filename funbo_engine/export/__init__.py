"""Results as files: data, meshes, figures and the report."""
