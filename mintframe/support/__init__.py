"""Small services for the core and for plugins: files, imports and checks of arguments."""
